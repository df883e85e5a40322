"""Which heart-sound detectors a recording and the settings call for."""

from processing.detector import Context, Detector
from processing.errors import InputError
from processing.model import Kind, Layer, Recording
from processing.settings import SOUND_METHODS, Settings
from processing.sounds.from_scg import ScgSoundDetector
from processing.sounds.published import PublishedSoundDetector, pickups


def is_published(settings: Settings) -> bool:
    return settings.sounds == "published"


def envelope_detectors(context: Context) -> list[Detector]:
    """All but the stethoscope's own segmenter. They follow the ECG's and the SCG's detectors."""
    recording, settings = context.recording, context.settings
    if settings.sounds not in SOUND_METHODS:
        raise InputError(f"there is no sound method '{settings.sounds}'; use {', '.join(SOUND_METHODS)}")
    sources = pickups(recording, settings)
    if is_published(settings):
        return [PublishedSoundDetector(context, source) for source in sources if settings.use_ecg]
    if settings.sounds == "auto" and not recording.first(Kind.PCG):
        return []
    return [ScgSoundDetector(context, source) for source in sources if source.kind == Kind.SCG]


def explain_published(layer: Layer, recording: Recording, settings: Settings) -> None:
    if is_published(settings) and pickups(recording, settings):
        if not settings.use_ecg:
            layer.note("No heart sounds: the published method needs the ECG, whose help is switched off.")
        elif len(layer.times("R")) < 2:
            layer.note("No heart sounds: the published method needs an ECG with beats.")

"""Runs every detector that a recording's channels allow, in blocks, live or offline."""

import math

from processing.annotation.teaching import nothing_to_learn
from processing.detector import Context, Detector
from processing.ecg import fibrillation, r_peaks
from processing.ecg.ectopy import EctopyDetector
from processing.ecg.waves.detector import WaveDetector
from processing.errors import InputError, Progress, no_progress
from processing.model import Kind, Layer, LayerKind, Recording
from processing.model.labels import BAD_SIGNAL, FIBRILLATION, WARNING_LEVELS
from processing.model.layer import within
from processing.posture.detector import PostureDetector
from processing.posture.sensors import chest_sensor
from processing.quality import QualityDetector
from processing.scg.methods import cannot_learn, method_named
from processing.scg.sites import MIN_RATE_HZ, find_sites, usable_sites
from processing.settings import FIRST_GOOD_BEATS, Settings
from processing.sounds.detector import explain_sounds, sound_detectors
from processing.sounds.methods import envelope_detectors, explain_published
from processing.version import __version__
from processing.warning.assessment import assess
from processing.warning.detector import WarningDetector

SHORTEST_S = 3.0
_BLOCK_S = 300.0
_BLOCK_SAMPLES = 1_500_000
_RECENT_S = 180.0


class Analysis:
    """Feed it ever later times with `advance`; each call returns what is newly settled."""

    def __init__(self, context: Context) -> None:
        if context.taught and (
            why := cannot_learn(context.settings.method) or nothing_to_learn(context.taught)
        ):
            raise InputError(why)
        self._context = context
        self._detectors = _detectors(context)

    def empty_layer(self) -> Layer:
        settings = self._context.settings
        meta = {
            "method": settings.method,
            "settings": settings.to_dict(),
            "version": __version__,
            "live": self._context.is_live,
        }
        if taught := self._context.taught:
            name = f"{settings.method}, after {taught.name}"
            return Layer(name, LayerKind.AUTOMATIC, meta | {"taught_by": taught.name})
        return Layer(settings.method, LayerKind.AUTOMATIC, meta)

    def advance(self, until_s: float, is_final: bool = False) -> Layer:
        found, recent = Layer(), self._context.recent
        for detector in self._detectors:
            part = detector.advance(until_s, is_final)
            found.extend(part)
            recent.extend(part)
        horizon_s = until_s - _RECENT_S
        recent.tracks = {key: within(track, horizon_s, math.inf) for key, track in recent.tracks.items()}
        recent.spans = [span for span in recent.spans if span.end_s > horizon_s]
        return found


def analyze(
    recording: Recording,
    settings: Settings | None = None,
    *,
    taught: Layer | None = None,
    progress: Progress = no_progress,
) -> Layer:
    """An automatic layer for a whole recording. Its notes say why anything is missing."""
    analysis = Analysis(Context(recording, settings or Settings(), taught=taught))
    layer = analysis.empty_layer()
    duration_s = recording.duration_s
    if duration_s < SHORTEST_S:
        layer.note(f"The recording lasts {duration_s:.3g} s; finding beats needs at least {SHORTEST_S:g} s.")
        return layer
    block_s = min(_BLOCK_S, _BLOCK_SAMPLES / max(channel.rate_hz for channel in recording.channels))
    count = math.ceil(duration_s / block_s)
    parts = []
    for block in range(1, count + 1):
        progress((block - 1) / count)
        parts.append(analysis.advance(duration_s * block / count, is_final=block == count))
    layer.extend(*parts)
    fibrillation.drop_beats_in_fibrillation(layer)
    if settings and settings.warning.baseline_s != FIRST_GOOD_BEATS and layer.spans_named(*WARNING_LEVELS):
        # The detector reaches a chosen baseline only after the beats before it have passed.
        others = [span for span in layer.spans if span.label not in WARNING_LEVELS]
        layer.spans = sorted([*others, *assess(recording, layer, settings).spans])
    _explain(layer, recording)
    explain_sounds(layer, recording, settings or Settings())
    explain_published(layer, recording, settings or Settings())
    return layer


def _detectors(context: Context) -> list[Detector]:
    """In order: a later detector may use what an earlier one found."""
    recording = context.recording
    method = method_named(context.settings.method)
    sites = usable_sites(recording)
    detectors: list[Detector] = [
        QualityDetector(
            channel, can_be_flat=channel.info.role.kind in (Kind.ECG, Kind.SCG, Kind.ACC, Kind.PCG)
        )
        for channel in recording.channels
        if channel.info.role.kind != Kind.OTHER
    ]
    if chest_sensor(recording):
        detectors.append(PostureDetector(context))
    ecg = recording.first(Kind.ECG)
    if ecg and ecg.rate_hz >= r_peaks.MIN_RATE_HZ:
        detectors.append(r_peaks.RPeakDetector(context, ecg))
        if ecg.rate_hz >= fibrillation.MIN_RATE_HZ:
            detectors.append(fibrillation.FibrillationDetector(ecg))
        detectors.append(EctopyDetector(context, ecg))
        detectors.append(WaveDetector(context, ecg))
    detectors += [method(context, site) for site in sites]
    detectors += sound_detectors(context)
    detectors += envelope_detectors(context)
    if ecg or sites:
        detectors.append(WarningDetector(context))
    return detectors


def _explain(layer: Layer, recording: Recording) -> None:
    expected = [(site.main, "AO", MIN_RATE_HZ) for site in find_sites(recording)]
    if ecg := recording.first(Kind.ECG):
        expected.append((ecg, "R", r_peaks.MIN_RATE_HZ))
    if not expected and not layer.mark_count and not recording.first(Kind.PCG):
        layer.note(
            "No channel has the role of an ECG or SCG, or of a PCG. "
            "Set roles in the window, or with --role NAME=ROLE."
        )
    for channel, label, least_hz in expected:
        if channel.rate_hz < least_hz:
            layer.note(f"{channel.name} is sampled at {channel.rate_hz:g} Hz; beats need {least_hz:g} Hz.")
        elif not len(layer.times(label, channel.name)):
            spans = [
                span for span in layer.spans_named(*BAD_SIGNAL, FIBRILLATION) if span.channel == channel.name
            ]
            causes = ", ".join(sorted({span.text or span.label for span in spans}))
            layer.note(f"No beats were found in {channel.name}: {causes or 'no heartbeat stands out'}.")

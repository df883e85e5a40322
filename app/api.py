"""Precordia from Python: open a recording, analyse it, and get its table of beats.

For research only; not a medical device.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from processing import analysis, beats
from processing.errors import InputError
from processing.model import Layer, Recording, Role
from processing.settings import Settings
from processing.version import __version__
from storage import readers

__all__ = ["InputError", "Settings", "__version__", "analyze", "beat_table", "open_recording"]


def open_recording(
    path: str | Path, *, rate_hz: float | None = None, roles: Mapping[str, str] | None = None, axes: str = ""
) -> AbstractContextManager[Recording]:
    """Open any readable file for a `with` block. The keywords are `--rate`, `--role` and `--axes`."""
    parsed = {name: Role.parse(role) for name, role in (roles or {}).items()}
    return readers.open_recording(path, readers.ReadOptions(rate_hz, parsed, axes))


def analyze(recording: Recording, settings: Settings | None = None) -> Layer:
    """The marks and spans that the channels allow. The layer's `notes` say why any are missing."""
    return analysis.analyze(recording, settings)


def beat_table(recording: Recording, layer: Layer, settings: Settings | None = None) -> beats.Table:
    """The columns of `STEM.beats.csv` as arrays. Pass the settings that made the layer."""
    return beats.beat_table(recording, layer, settings)

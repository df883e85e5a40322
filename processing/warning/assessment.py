"""The early warning for a whole layer, automatic or manual."""

from dataclasses import dataclass, field

import numpy as np

from processing.beats import Table
from processing.errors import Progress, no_progress
from processing.model import Layer, Recording, Span
from processing.settings import Settings
from processing.warning.monitor import Monitor


@dataclass(frozen=True)
class Baseline:
    """One SCG site's normal durations."""

    start_s: float
    end_s: float
    beats: int
    mean_ms: dict[str, float]
    """By the names in `DURATIONS`; NaN for a duration whose marks are missing."""
    deviation_ms: dict[str, float]


@dataclass(frozen=True)
class Assessment:
    beats: Table
    """time_s, probability, group_probability, level, ecg, and `scg:CHANNEL` for each site.

    The last are states: "normal", "abnormal" or "no reading".
    """
    findings: Table
    """time_s, channel, finding, value, limit, unit: a row for each limit that a beat passes."""
    spans: list[Span]
    """The levels, end to end."""
    notes: list[str]
    """What is not assessed, and why."""
    baseline: dict[str, Baseline] = field(default_factory=dict)
    """By SCG channel, for the sites that have one."""


def assess(
    recording: Recording, layer: Layer, settings: Settings | None = None, progress: Progress = no_progress
) -> Assessment:
    beats, spans = Monitor((settings or Settings()).warning).take(layer, 0.0, recording.duration_s)
    findings = {name: np.empty(0) for name in ("time_s", "channel", "finding", "value", "limit", "unit")}
    return Assessment(beats, findings, spans, [])

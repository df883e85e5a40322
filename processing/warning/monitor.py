"""Judges consecutive stretches of a layer."""

import numpy as np

from processing.beats import Table
from processing.cycles import find_cycles
from processing.model import Layer, Span
from processing.model.labels import MILD, NO_READING, NORMAL
from processing.model.layer import join_spans
from processing.settings import WarningSettings


class Monitor:
    def __init__(self, settings: WarningSettings) -> None:
        self._settings = settings

    def take(self, layer: Layer, start_s: float, end_s: float) -> tuple[Table, list[Span]]:
        cycles = find_cycles(layer, None, start_s - 5, end_s, ())
        rate, (low, high) = 60 / cycles.period_s(), self._settings.resting_rate_bpm
        share = 0.5 * ((rate < low) | (rate > high))
        level = np.where(np.isnan(rate), NO_READING, np.where(share > 0, MILD, NORMAL)).astype(object)
        edges = [max(start_s, 0.0), *cycles.onset_s.clip(start_s).tolist(), end_s]
        names = [level[0] if len(level) else NO_READING, *level]
        spans = [
            Span(a, b, name, "", f"rate outside {low:g}-{high:g} bpm" if name == MILD else "")
            for a, b, name in zip(edges, edges[1:], names, strict=False)
            if b > a
        ]
        table = {"time_s": cycles.onset_s, "probability": share, "group_probability": share, "level": level}
        return table, join_spans(spans)

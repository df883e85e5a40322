"""Names the valve events on the typical cycle, whichever of its features the beats are aligned on."""

from typing import NamedTuple

import numpy as np

from processing.model import Floats, Signal
from processing.scg.adaptive.front import Rows
from processing.scg.adaptive.mean_cycle import mean_cycle


class Naming(NamedTuple):
    offsets_s: dict[str, float]
    systole_confidence: float
    peak_confidence: float
    looks_inverted: bool


def name_cycle(rows: Rows, wave: Signal, anchors_s: Floats, r_offset_s: float | None = None) -> Naming:
    cycle = mean_cycle(rows, wave, anchors_s)
    times, peaks, troughs = cycle.times_s, cycle.extremes(1), cycle.extremes(-1)
    if r_offset_s is None:
        r_offset_s = times[np.argmax(cycle.envelopes[:2].sum(0) * (abs(times) <= cycle.period_s / 2))] - 0.07
    if not len(peaks):
        return Naming({"AO": 0.0}, 0.0, 0.0, False)
    height = cycle.wave[peaks] / np.abs(cycle.wave).max()
    ao = peaks[np.argmax(height - ((times[peaks] - r_offset_s - 0.08) / 0.06) ** 2)]
    ac = peaks[np.argmin(abs(times[peaks] - r_offset_s - cycle.r_to_closure_s))]
    found = {
        "AS": peaks[peaks < ao][-2:-1],
        "MC": peaks[peaks < ao][-1:],
        "IM": troughs[troughs < ao][-1:],
        "AO": [ao],
    }
    if ac > ao:
        found |= {"IC": troughs[troughs > ao][:1], "RE": peaks[(peaks > ao) & (peaks < ac)][:1], "AC": [ac]}
        found |= {"MO": troughs[troughs > ac][1:2], "RF": peaks[peaks > ac][2:3]}
    return Naming({label: cycle.time_of(at[0]) for label, at in found.items() if len(at)}, 0.5, 0.5, False)

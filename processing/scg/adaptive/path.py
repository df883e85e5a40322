"""Chooses the beats among the candidates: the best matches that also make a rhythm."""

import math
from typing import NamedTuple

import numpy as np

from processing.model import Floats, Indices

SHORTEST_PERIOD_S = 0.25
LONGEST_PERIOD_S = 2.2
_ODD_COST = 3.0
_FOLLOWING = 0.25


class Rhythm(NamedTuple):
    period_s: float
    spread: float
    """The usual change from one period to the next, as a share."""

    @classmethod
    def of(cls, beats_s: Floats) -> "Rhythm":
        periods = np.diff(beats_s)
        periods = periods[periods < LONGEST_PERIOD_S]
        if len(periods) < 3:
            return cls(float(periods.mean()) if len(periods) else 1.0, 0.2)
        changes = np.sort(np.abs(np.diff(np.log(periods))))
        spread = min(max(1.5 * changes[int(0.6 * len(changes))], 0.06), 0.3)
        return cls(float(np.sort(periods)[len(periods) // 2]), float(spread))


def best_path(
    times_s: Floats, gains: Floats, rhythm: Rhythm, start_s: float, end_s: float, last_s: float | None = None
) -> Indices:
    """The candidates whose gains, less the price of each odd interval, add up to the most.

    Every path carries its own idea of the period, so the rate may change. The price is capped, so an
    irregular heart pays a little for each beat and is still followed. `last_s` is a beat already settled.
    """
    times, earned = times_s.tolist(), gains.tolist()
    is_pinned = last_s is not None
    if last_s is not None:
        times, earned = [last_s, *times], [0.0, *earned]
    sharpness, log = 0.5 / rhythm.spread**2, math.log
    totals: list[float] = []
    periods: list[float] = []
    links: list[int] = []
    first, far_total, far = 0, -math.inf, -1
    reach_s = min(2.6 * rhythm.period_s, LONGEST_PERIOD_S + 0.3)
    # Silence costs by its length, as each period of it is a beat that was not found.
    silence = 0.5 * _ODD_COST / rhythm.period_s
    for index, time_s in enumerate(times):
        while time_s - times[first] > reach_s:
            if totals[first] + silence * times[first] > far_total:
                far_total, far = totals[first] + silence * times[first], first
            first += 1
        best, link, period = (
            far_total - silence * time_s - 0.5 * _ODD_COST,
            far,
            periods[far] if far >= 0 else rhythm.period_s,
        )
        if (
            not (is_pinned and index)
            and (fresh := -silence * max(time_s - start_s - rhythm.period_s, 0)) > best
        ):
            best, link, period = fresh, -1, rhythm.period_s
        for before in range(first, index):
            total = totals[before]
            if total <= best:
                continue
            interval, expected = time_s - times[before], periods[before]
            if interval < SHORTEST_PERIOD_S:
                break
            ratio = interval / expected
            cost = sharpness * log(ratio) ** 2
            if cost > _ODD_COST * 0.6:
                cap = _ODD_COST * (0.6 + 0.4 * (ratio - 1) if ratio > 1 else 0.6 + 4 * max(0.62 - ratio, 0))
                cost = min(cost, cap)
            if total - cost > best:
                best, link = total - cost, before
                period = expected * (1 + _FOLLOWING * (min(max(ratio, 0.8), 1.2) - 1))
        totals.append(best + earned[index])
        periods.append(period)
        links.append(link)
    if not times:
        return np.empty(0, int)
    index = int(
        np.argmax(np.array(totals) - silence * np.maximum(end_s - np.array(times) - np.array(periods), 0))
    )
    chosen = []
    while index >= is_pinned:
        chosen.append(index - is_pinned)
        index = links[index]
    return np.array(chosen[::-1], int)

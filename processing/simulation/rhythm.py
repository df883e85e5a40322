"""Breathing and heartbeats as functions of time, so that any moment is reached without its past."""

import math
from typing import NamedTuple

import numpy as np

from processing.model import Floats
from processing.simulation.scenario import Scenario

_HIGHEST_BPM = 190.0
_SETTLING_S = 12.0
_GRID_S = 0.05
_RESTING_PERIOD_S = 60 / 70


class Beats(NamedTuple):
    r_s: Floats
    period_s: Floats
    """Since the previous beat."""
    breath: Floats
    """From -1, breathed out, to 1."""

    def shortening(self, power: float) -> Floats:
        """A factor for intervals that follow the rate: 1 at 70 beats a minute."""
        return (self.period_s / _RESTING_PERIOD_S) ** power


class Rhythm:
    def __init__(self, scenario: Scenario) -> None:
        self._breath_hz = scenario.breaths_per_minute / 60
        self._phases = scenario.random("rhythm").uniform(0, 2 * np.pi, 5)
        bouts = scenario.bouts()
        reserve_bpm = max(_HIGHEST_BPM - scenario.heart_rate_bpm, 0.0)
        rates_hz = [(scenario.heart_rate_bpm + effort.reserve * reserve_bpm) / 60 for *_, effort in bouts]
        self._first_hz = rates_hz[0]
        self._changes = [(bout[0], step) for bout, step in zip(bouts[1:], np.diff(rates_hz), strict=True)]

    def breath(self, times_s: Floats) -> Floats:
        wander = 0.6 * np.sin(2 * np.pi * times_s / 37 + self._phases[0])
        return np.sin(2 * np.pi * self._breath_hz * times_s + wander + self._phases[1])

    def beats(self, start_s: float, end_s: float) -> Beats:
        """The beats whose R lies in a window."""
        grid = np.arange(math.floor((start_s - 5) / _GRID_S), math.ceil(end_s / _GRID_S) + 2) * _GRID_S
        count = self._count(grid)
        r_s = np.interp(np.arange(math.ceil(count[0]), math.floor(count[-1]) + 1), count, grid)
        period_s = np.diff(r_s, prepend=np.nan)
        inside = (r_s >= start_s) & (r_s < end_s)
        return Beats(r_s[inside], period_s[inside], self.breath(r_s[inside]))

    def _count(self, times_s: Floats) -> Floats:
        """Beats since time zero: the integral of a rate that settles exponentially after each change."""
        count = self._first_hz * times_s + self._phases[2] / (2 * np.pi)
        for start_s, step_hz in self._changes:
            since_s = (times_s - start_s).clip(0)
            count += step_hz * (since_s + _SETTLING_S * np.expm1(-since_s / _SETTLING_S))
        # Each term swings the rate by a fixed amount, which matters less the faster the heart beats.
        for swing_bpm, period_s, wave in (
            (2.0, 1 / self._breath_hz, self.breath(times_s - 0.25 / self._breath_hz)),
            (1.0, 11.0, np.sin(2 * np.pi * times_s / 11 + self._phases[3])),
            (2.0, 53.0, np.sin(2 * np.pi * times_s / 53 + self._phases[4])),
        ):
            count += swing_bpm / 60 * period_s / (2 * np.pi) * wave
        return count

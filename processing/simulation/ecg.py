"""A lead II ECG whose waves have exact onsets, peaks and ends."""

import numpy as np

from processing.model import Floats
from processing.simulation.instrument import Points, converter
from processing.simulation.motion import Motion
from processing.simulation.rhythm import Beats, Rhythm
from processing.simulation.scenario import Scenario

DELAY_S = 0.058
_NOISE_MV = 0.008

# Per point at 70 beats a minute: seconds after R, the power with which that follows the period, and mV.
_POINTS = {
    "P_on": (-0.195, 0.6, 0.0),
    "P": (-0.148, 0.6, 0.14),
    "P_off": (-0.1, 0.6, 0.0),
    "QRS_on": (-0.04, 0.1, 0.0),
    "Q": (-0.025, 0.1, -0.1),
    "R": (0.0, 0.0, 1.1),
    "S": (0.026, 0.1, -0.25),
    "QRS_off": (0.048, 0.1, 0.0),
    "T_on": (0.15, 0.65, 0.0),
    "T": (0.265, 0.65, 0.3),
    "T_off": (0.345, 0.65, 0.0),
}


class Ecg:
    def __init__(self, scenario: Scenario, rhythm: Rhythm, motion: Motion) -> None:
        self.infos = [converter("ECG", "mV", "ecg", scenario.rate_hz, 5.0, DELAY_S)]
        self._rhythm, self._motion = rhythm, motion
        self._noise_mv = _NOISE_MV * scenario.noise
        random = scenario.random("ecg")
        offsets_s, self._powers, heights = np.array(list(_POINTS.values())).T
        self._offsets_s = offsets_s * random.uniform(0.94, 1.04)
        self._heights = heights * random.uniform(0.8, 1.2, len(heights))

    def points(self, beats: Beats) -> Points:
        return {(label, "ECG"): times for label, times in zip(_POINTS, self._times(beats).T, strict=True)}

    def render(self, times_s: Floats, beats: Beats, noise: np.random.Generator) -> list[Floats]:
        times_s = times_s - DELAY_S
        shaking = self._motion.intensity_g(times_s)
        values = 0.04 * self._rhythm.breath(times_s) + 0.15 * self._motion.acceleration_g(times_s)[0]
        values += (self._noise_mv + 0.03 * shaking) * noise.standard_normal(len(times_s))
        for knots_s, breath in zip(self._times(beats), beats.breath, strict=True):
            first, stop = np.searchsorted(times_s, knots_s[[0, -1]])
            piece, share = np.divmod(np.interp(times_s[first:stop], knots_s, np.arange(len(knots_s))), 1)
            eased = piece + (1 - np.cos(np.pi * share)) / 2
            heights = self._heights * (1 - 0.05 * breath)
            values[first:stop] += np.interp(eased, np.arange(len(knots_s)), heights)
        return [values]

    def _times(self, beats: Beats) -> Floats:
        # Below 50 beats a minute the waves lengthen no further.
        factors = np.minimum(beats.shortening(1), 1.3)[:, None] ** self._powers
        return beats.r_s[:, None] + self._offsets_s * factors

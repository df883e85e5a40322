"""S1 and S2 in a stretch of PCG: band envelopes, the network's candidates, then the best run of beats."""

import math
from typing import NamedTuple

import numpy as np

from processing import dsp
from processing.model import Floats, Signal
from processing.sounds import bands, network, path

_SHORTEST_S = 1.5
_LEAST_SCORE = -5.0
_NEIGHBOURS = 4
_LEAST_USUAL_CHANCE = 0.3
_S1_AFTER_R_S = (-0.03, 0.18)
_LONGEST_RR_S = 2.0
_ECG_WEIGHT = 3.0


class Beats(NamedTuple):
    """Rows of (S1, S2); NaN for a sound that a beat lacks."""

    times_s: Floats
    confidence: Floats


def segment(sound: Signal, r_s: Floats, weights: network.Weights | None = None) -> Beats:
    """`r_s` holds the R peaks to lean on, if any."""
    if len(sound.values) < _SHORTEST_S * sound.rate_hz:
        return Beats(np.empty((0, 2)), np.empty((0, 2)))
    # On multiples of the step, so that every block sees the same frames.
    first, stop = (math.ceil(sound.time_at(index) / bands.STEP_S) for index in (0, len(sound.values)))
    frames_s = bands.STEP_S * np.arange(first, stop)
    power = bands.powers(sound, frames_s)
    scores = network.log_odds(bands.features(power)[:, None], weights or network.fitted())[:, 0]
    is_silent = ~power.any(axis=1)
    heard = [_candidates(Signal(column, 1 / bands.STEP_S, frames_s[0]), is_silent) for column in scores.T]
    chosen = path.best_beats(*_weigh_by_ecg(heard[0], heard[1], r_s))
    times_s, chosen_scores = (
        np.column_stack([np.append(own, np.nan)[chosen[:, column]] for column, own in enumerate(values)])
        for values in zip(*heard, strict=True)
    )
    confidence = 1 / (1 + np.exp(-chosen_scores))
    kept = _stands_out(confidence)
    return Beats(times_s[kept], confidence[kept])


def _candidates(scores: Signal, is_silent: np.ndarray) -> path.Candidates:
    peaks = dsp.maxima(scores.values)
    peaks = peaks[(scores.values[peaks] > _LEAST_SCORE) & ~is_silent[peaks]]
    return path.Candidates(scores.time_at(dsp.refine(scores.values, peaks)), scores.values[peaks])


def _weigh_by_ecg(first: path.Candidates, second: path.Candidates, r_s: Floats) -> list[path.Candidates]:
    """A sound just after R is S1. Where the ECG has no beats, the sounds decide alone."""
    early_s, late_s = _S1_AFTER_R_S
    starts_s = np.concatenate([[-np.inf], r_s + early_s, [np.inf]])
    weighed = []
    for (times_s, scores), is_first in ((first, True), (second, False)):
        beat = starts_s.searchsorted(times_s) - 1
        after_r_s = times_s - starts_s[beat] + early_s
        is_known = np.diff(starts_s)[beat] < _LONGEST_RR_S
        if is_first:
            support = np.where(after_r_s < late_s, 0.5, -1.0 * is_known)
        else:
            support = -1.0 * (after_r_s < path.SYSTOLE_S[0])
        weighed.append(path.Candidates(times_s, scores + _ECG_WEIGHT * support))
    return weighed


def _stands_out(confidence: Floats) -> np.ndarray:
    """Noise has a best path too, but one whose beats are all doubtful."""
    clearer = np.fmax(*confidence.T)
    return dsp.moving_mean(clearer, 2 * _NEIGHBOURS + 1) >= _LEAST_USUAL_CHANCE

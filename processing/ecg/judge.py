"""Decides, candidate by candidate, what is a beat, from the size, shape and rhythm of the last beats."""

from collections import deque
from collections.abc import Iterable
from math import exp, log, sqrt
from operator import mul
from typing import NamedTuple

import numpy as np

from processing.ecg.candidates import Candidate
from processing.model import Floats

NO_BEAT = 0.0
NOISE = -1.0

_MEMORY = 8
_REFRACTORY_S = 0.2
_T_END_S = 0.6
"""How long a T wave can last at 60 bpm."""
_PAUSE_S = 2.5
_FORGET_S = 8.0
_CLEAR = 5.5
"""A height over the floor that steady noise does not reach."""
_ALIKE = 0.9
_TWIN = 0.95
_FIRST_CONFIDENCE = 0.7
_MOST_CREDIT = 5


class _Evidence(NamedTuple):
    """What speaks for or against a doubtful candidate. Ratios are logarithms."""

    prior: float
    smaller: float
    larger: float
    swing: float
    contrast: float
    over_clutter: float
    likeness: float
    sharper: float
    duller: float
    early: float
    duller_when_early: float
    smaller_when_early: float
    on_time: float
    between_beats: float
    before_larger: float
    before_sharper: float


_WEIGHTS = _Evidence(
    prior=-0.1,
    smaller=0.9,
    larger=-3.2,
    swing=1.3,
    contrast=0.9,
    over_clutter=1.0,
    likeness=1.7,
    sharper=-0.9,
    duller=-0.5,
    early=-3.2,
    duller_when_early=3.7,
    smaller_when_early=0.8,
    on_time=2.2,
    between_beats=-3.5,
    before_larger=-2.6,
    before_sharper=-1.7,
)


class Judge:
    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._beats: deque[Candidate] = deque(maxlen=_MEMORY)
        self._heights: deque[float] = deque(maxlen=_MEMORY)
        self._intervals: deque[float] = deque(maxlen=_MEMORY)
        self._last_s = -np.inf
        self._interval_s = np.inf
        self._level = 0.0
        self._clutter = 0.0
        """The recent height of what was no beat."""
        self._credit = 0
        """How many more beats may pass that neither stand clear nor look like the last ones."""

    def verdict(self, candidate: Candidate) -> float:
        """A beat's confidence, above zero, or NO_BEAT or NOISE. Candidates must come in time order."""
        height = candidate.height
        since_s = candidate.time_s - self._last_s
        if since_s > _FORGET_S:
            return self._first(candidate)
        size = height / self._level
        if since_s > _PAUSE_S:
            # The signal may have shrunk, so ever less is asked of a beat.
            size *= 2 ** (since_s - _PAUSE_S)
        if since_s < _REFRACTORY_S or size < 0.06:
            return NO_BEAT
        if size < 0.2 and (since_s < 0.4 or candidate.next_height > 5 * height):
            return NO_BEAT
        if (
            0.7 < size < 1.5
            and height > _CLEAR * candidate.floor
            and candidate.next_height < 1.4 * height
            and 0.8 * self._interval_s < since_s < _PAUSE_S
            and candidate.sharpness_hz > 0.85 * self._beats[-1].sharpness_hz
        ):
            return self._accept(candidate, 1 - candidate.floor / height / 4, is_proven=True)
        return self._doubtful(candidate, since_s, size)

    def _first(self, candidate: Candidate) -> float:
        """With no beat to compare with, a candidate must stand clear or be repeated."""
        contrast, next_size = _contrast(candidate), candidate.next_height / candidate.height
        if contrast > _CLEAR:
            is_duller = candidate.sharpness_hz < 0.8 * candidate.next_sharpness_hz
            if next_size > (0.8 if is_duller else 2.5):
                return NO_BEAT
        elif next_size > 1.5 and candidate.next_height > _CLEAR * candidate.floor:
            return NO_BEAT
        else:
            # The less it stands out, the more exact the repeat must be.
            needed = 1 - 0.03 * (contrast - 1.3)
            if not 0.75 < next_size < 1.33 or _likeness(candidate.shape, [candidate.next_shape]) < needed:
                return NOISE
        self._forget()
        return self._accept(candidate, _FIRST_CONFIDENCE, is_proven=contrast > _CLEAR)

    def _doubtful(self, candidate: Candidate, since_s: float, size: float) -> float:
        alike = _likeness(candidate.shape, (beat.shape for beat in self._beats))
        is_paused = since_s > _PAUSE_S
        if (
            alike > _TWIN
            and 0.7 < size < 1.4
            and candidate.next_height < 1.4 * candidate.height
            and not is_paused
        ):
            return self._accept(candidate, alike, is_proven=True)
        is_proven = _contrast(candidate) > _CLEAR or (alike > _ALIKE and not is_paused)
        if not is_proven and (is_paused or candidate.floor > 0.7 * self._level or not self._credit):
            return NOISE if candidate.height > 0.5 * self._level else NO_BEAT
        log_odds = sum(map(mul, _WEIGHTS, self._evidence(candidate, since_s, size, alike)))
        if log_odds > 0:
            return self._accept(candidate, 1 / (1 + exp(-log_odds)), is_proven)
        self._clutter += 0.3 * (min(size, 1.5) - self._clutter)
        return NO_BEAT

    def _evidence(self, candidate: Candidate, since_s: float, size: float, alike: float) -> _Evidence:
        time_s, height, _, sharpness_hz, swing, next_height, next_s, next_sharpness_hz, _, _ = candidate
        last = self._beats[-1]
        intervals = sorted(self._intervals) or [0.8]
        usual_s = intervals[len(intervals) // 2]
        quarter = len(intervals) // 4
        steadiness = exp(-4 * (intervals[-1 - quarter] - intervals[quarter]) / usual_s)
        sharpness = log(sharpness_hz / _median([beat.sharpness_hz for beat in self._beats]))
        swing *= size * self._level / height / _median([beat.swing for beat in self._beats])
        early = min(max(_T_END_S * sqrt(min(usual_s, 1.5)) - since_s, 0) / 0.15, 1)
        has_next = min(next_height / self._level, 0.7) / 0.7
        next_is_close = min(max(0.45 - (next_s - time_s), 0) / 0.2, 1)
        spanned = (next_s - last.time_s) / usual_s
        return _Evidence(
            prior=1.0,
            smaller=log(min(size, 1)),
            larger=log(min(max(size, 1), 3)),
            swing=log(min(swing, 1.5)),
            contrast=log(_contrast(candidate)),
            over_clutter=log(min(size, 1) / (self._clutter + 0.1)),
            likeness=max(alike - 0.75, 0) * 4,
            sharper=max(sharpness, 0),
            duller=min(sharpness, 0),
            early=max(0.36 - since_s, 0) / 0.16,
            duller_when_early=early * min(log(sharpness_hz / last.sharpness_hz), 0),
            smaller_when_early=early * min(log(height / last.height), 0),
            on_time=steadiness * exp(-(((since_s / usual_s - 1) / 0.15) ** 2)),
            between_beats=steadiness * has_next * exp(-((max(spanned - 1, 0) / 0.25) ** 2)),
            before_larger=next_is_close * log(min(max(next_height / height, 0.7), 4) / 0.7),
            before_sharper=next_is_close * has_next * log(next_sharpness_hz / sharpness_hz),
        )

    def _accept(self, candidate: Candidate, confidence: float, is_proven: bool) -> float:
        if self._beats:
            self._interval_s = candidate.time_s - self._last_s
            self._intervals.append(self._interval_s)
        self._beats.append(candidate)
        self._heights.append(candidate.height)
        self._last_s = candidate.time_s
        self._level = _median(self._heights)
        self._clutter *= 0.85
        self._credit = min(self._credit + 2, _MOST_CREDIT) if is_proven else max(self._credit - 1, 0)
        return confidence


def _contrast(candidate: Candidate) -> float:
    return candidate.height / max(candidate.floor, candidate.height / 15)


def _median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[(len(ordered) - 1) // 2]


def _likeness(shape: Floats, others: Iterable[Floats]) -> float:
    """The best correlation of a shape's middle with any of the others, at any shift."""
    margin = len(shape) // 8
    core = shape[margin:-margin]
    rows = np.array(list(others))
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    return float(np.correlate(rows.ravel(), core).max()) / (sqrt(core @ core) or 1)

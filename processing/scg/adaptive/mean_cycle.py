"""The typical cycle around a set of beats: its wave, and how strongly it vibrates in three bands."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from processing import dsp
from processing.model import Floats, Indices, Signal
from processing.scg.adaptive.front import Rows

BANDS_HZ = ((6.0, 18.0), (18.0, 40.0), (40.0, 90.0))
"""The chest's slow recoil, the valve events, and the heart sounds."""
_PERIOD_LIMITS_S = (0.25, 2.2)
_MOST_BEATS = 96
_SMOOTHING_S = 0.02


class MeanCycle(NamedTuple):
    times_s: Floats
    """After the anchor."""
    wave: Floats
    envelopes: Floats
    """One row for each band, pooled over the axes; 1 at its highest."""
    period_s: float
    rate_hz: float

    @property
    def r_to_closure_s(self) -> float:
        return r_to_closure_s(self.period_s)

    @property
    def haste(self) -> float:
        """What a fast heart leaves of the intervals within a complex: 1 at rest."""
        return float(min(self.r_to_closure_s / 0.33, 1.0) ** 0.7)

    def swings(self, peaks: Indices) -> tuple[Floats, Floats]:
        """How far the wave rises to each peak, and how far it falls after it."""
        troughs = np.concatenate([[0], self.extremes(-1), [len(self.wave) - 1]])
        after = np.searchsorted(troughs, peaks)
        return self.wave[peaks] - self.wave[troughs[after - 1]], self.wave[peaks] - self.wave[troughs[after]]

    def extremes(self, sign: int) -> Indices:
        return dsp.maxima(sign * self.wave)

    def time_of(self, index: int) -> float:
        """The time of an extreme, to a fraction of a sample."""
        return float(self.times_s[index] + dsp.vertex(*self.wave[index - 1 : index + 2]) / self.rate_hz)


def r_to_closure_s(period_s: float) -> float:
    """The usual time from R to the second heart sound."""
    return float(
        np.interp(60 / period_s, (30, 60, 90, 120, 160, 220), (0.43, 0.375, 0.315, 0.26, 0.215, 0.175))
    )


def mean_cycle(rows: Rows, wave: Signal, anchors_s: Floats) -> MeanCycle:
    period_s = (
        float(np.clip(np.median(np.diff(anchors_s)), *_PERIOD_LIMITS_S)) if len(anchors_s) > 1 else 0.85
    )
    reach = round((1.5 * period_s + 0.25) * rows.rate_hz)
    centres = rows.index_at(anchors_s[:: 1 + len(anchors_s) // _MOST_BEATS])
    times_s = np.arange(-reach, reach + 1) / rows.rate_hz
    positions = (anchors_s[:, None] + times_s - wave.start_s) * wave.rate_hz
    beats = _between_samples(np.nan_to_num(wave.values), positions[:: 1 + len(anchors_s) // _MOST_BEATS])
    powers = np.array(
        [
            [_typical(dsp.windows(one, centres, reach, reach)) for one in _powers(row, rows.rate_hz)]
            for row in rows.values
        ]
    )
    envelopes = [
        _pooled(powers[:, band], round(_SMOOTHING_S * rows.rate_hz)) for band in range(len(BANDS_HZ))
    ]
    return MeanCycle(times_s, _typical(beats), np.array(envelopes), period_s, rows.rate_hz)


def _between_samples(values: Floats, positions: Floats) -> Floats:
    below = np.floor(positions[:, :1])
    indices = below.astype(np.int64) + np.arange(positions.shape[1] + 1)
    taken = values.take(indices, mode="clip")
    return taken[:, :-1] + (positions[:, :1] - below).astype(values.dtype) * np.diff(taken)


def _typical(beats: Floats) -> Floats:
    """The mean of the middle half: as robust as a median, and smoother."""
    cut = (len(beats) + 1) // 4
    return np.sort(beats, axis=0)[cut : len(beats) - cut].mean(axis=0, dtype=np.float64)


def _powers(values: Floats, rate_hz: float) -> Floats:
    """The squared envelope in each band."""
    size = fft.next_fast_len(len(values))
    # Differences carry no offset or drift that would ring at the ends.
    steps = np.diff(values, prepend=values[:1])
    spectrum = fft.rfft((steps / (np.abs(steps).max() or 1)).astype(np.float32), size)
    bands = fft.ifft(spectrum * _gains(size, rate_hz), size)[:, : len(values)]
    return bands.real**2 + bands.imag**2


@lru_cache(maxsize=8)
def _gains(size: int, rate_hz: float) -> Floats:
    """Band-passes with soft edges, which ring little; they also undo the differencing."""
    hz = fft.rfftfreq(size, 1 / rate_hz).clip(0.1)
    gains = [1 / ((1 + (low / hz) ** 8) * (1 + (hz / high) ** 8)) for low, high in BANDS_HZ]
    return (gains / np.sin(np.pi * hz / rate_hz)).astype(np.float32)


def _pooled(powers: Floats, width: int) -> Floats:
    """One envelope from every axis, whatever its unit. An axis of mere noise is flat, and counts little."""
    envelopes = np.sqrt([dsp.moving_mean(power, width) for power in powers])
    envelopes /= envelopes.max(axis=1, keepdims=True).clip(1e-30)
    weights = np.ptp(envelopes, axis=1) ** 2
    weights[0] *= 2
    pooled = weights @ envelopes
    return pooled / max(pooled.max(), 1e-30)

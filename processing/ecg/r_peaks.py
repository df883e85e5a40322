"""R peaks of either polarity, from the QRS band's energy against its recent level."""

import numpy as np
from scipy import ndimage

from processing import dsp
from processing.detector import Context, Cursor
from processing.model import Channel, Floats, Layer, Signal

MIN_RATE_HZ = 80.0
_HISTORY_S = 8.0
_LOOKAHEAD_S = 1.0
_REFRACTORY_S = 0.2


def find_r_peaks(ecg: Signal) -> Floats:
    rate = ecg.rate_hz
    if len(ecg.values) < rate / 2:
        return np.empty(0)
    values = dsp.bridge(ecg.values)
    envelope = np.sqrt(
        dsp.moving_mean(dsp.band_pass(values, rate, (8.0, 25.0)) ** 2, round(0.1 * rate)).clip(0)
    )
    peaks = dsp.maxima(envelope)
    peaks = peaks[
        envelope[peaks] >= ndimage.maximum_filter1d(envelope, round(2 * _REFRACTORY_S * rate))[peaks]
    ]
    tops = ndimage.maximum_filter1d(envelope, round(1.4 * rate))
    level = np.median(
        tops.take(peaks[:, None] - np.rint(np.arange(7) * rate).astype(int), mode="clip"), axis=1
    )
    peaks = peaks[(envelope[peaks] > 0.35 * level) & (envelope[peaks] > 1e-7 * np.abs(values).max())]
    reach = round(0.06 * rate)
    wave = np.abs(dsp.band_pass(values, rate, (4.0, 40.0)))
    apex = peaks - reach + dsp.windows(wave, peaks, reach, reach).argmax(axis=1)
    return ecg.time_at(dsp.refine(wave, apex.clip(0, len(wave) - 1)))


class RPeakDetector:
    def __init__(self, context: Context, channel: Channel) -> None:
        self._channel = channel
        self._cursor = Cursor(_LOOKAHEAD_S)

    def advance(self, until_s: float, is_final: bool) -> Layer:
        found = Layer()
        if stretch := self._cursor.take(until_s, is_final):
            start_s, end_s = stretch
            times = find_r_peaks(self._channel.read(start_s - _HISTORY_S, until_s))
            found.add("R", self._channel.name, times[(times >= start_s) & (times < end_s)])
        return found

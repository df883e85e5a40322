"""A small dilated convolutional network that scores every time in a beat's window as each point."""

import base64
from functools import cache

import numpy as np

from processing import dsp
from processing.ecg.waves import features
from processing.model import Floats, Indices

POINTS = ("P_on", "P", "P_off", "QRS_on", "QRS_off", "T_on", "T", "T_off")
WIDTH = 24
DILATIONS = (1, 2, 4, 8, 16, 4, 1)
SHAPES = (
    (3, features.COUNT, WIDTH),
    (WIDTH,),
    *[(3, WIDTH, WIDTH), (WIDTH,)] * len(DILATIONS),
    (WIDTH, len(POINTS)),
    (len(POINTS),),
)
Weights = list[Floats]

_BATCH = 16  # Keeps a layer in the processor's cache.
_NEAR = 4
_APART = 2


@cache
def fitted() -> Weights:
    from processing.ecg.waves.weights import PACKED, SCALES

    levels = np.frombuffer(base64.b64decode(PACKED), np.int8).astype(np.float32)
    parts = np.split(levels, np.cumsum([np.prod(shape) for shape in SHAPES])[:-1])
    return [scale * part.reshape(shape) for part, scale, shape in zip(parts, SCALES, SHAPES, strict=True)]


def convolve(values: Floats, taps: Floats, shift: int) -> Floats:
    """Rows are (time, beat) pairs, time first, so a step in time is `shift` rows."""
    result = values @ taps[1]
    result[shift:] += values[:-shift] @ taps[0]
    result[:-shift] += values[shift:] @ taps[2]
    return result


def scores(inputs: Floats, weights: Weights, trace: list[Floats] | None = None) -> Floats:
    """Log odds against absence, by (time, beat, point). `trace` collects each layer's input, for fitting."""
    length, beats, _ = inputs.shape
    active = np.ascontiguousarray(inputs).reshape(length * beats, -1)
    state = np.zeros((len(active), WIDTH), np.float32)
    for dilation, taps, bias in zip((1, *DILATIONS), weights[:-2:2], weights[1:-2:2], strict=True):
        if trace is not None:
            trace.append(active)
        state += convolve(active, taps, dilation * beats)
        state.reshape(length, -1)[:] += np.tile(bias, beats)
        active = np.maximum(state, 0)
    if trace is not None:
        trace.append(active)
    return (active @ weights[-2] + weights[-1]).reshape(length, beats, -1)


def locate(inputs: Floats, weights: Weights) -> tuple[Floats, Floats, Floats]:
    """By (point, beat): seconds from R, the chance that it exists, and the chance that it is then there."""
    length, beats, _ = inputs.shape
    padded = np.zeros((len(POINTS), beats, length + 2 * _NEAR), np.float32)
    odds = padded[:, :, _NEAR:-_NEAR]
    for at in range(0, beats, _BATCH):
        odds[:, at : at + _BATCH] = np.exp(scores(inputs[:, at : at + _BATCH], weights).clip(-28, 28)).T
    best = odds.argmax(axis=2)
    for first in (POINTS.index("P_on"), POINTS.index("T_on")):
        wave = slice(first, first + 3)
        jumbled = (np.diff(best[wave], axis=0) < _APART).any(axis=0)
        best[wave, jumbled] = _in_order(*odds[wave, jumbled])
    centres = best.ravel() + _NEAR + padded.shape[2] * np.arange(best.size)
    near = dsp.windows(padded.ravel(), centres, _NEAR, _NEAR).reshape(*best.shape, -1)
    steps = best + near @ np.arange(-_NEAR, _NEAR + 1) / near.sum(axis=2)
    total = odds.sum(axis=2)
    return features.OFFSETS_S[0] + features.STEP_S * steps, total / (1 + total), near.sum(axis=2) / total


def _in_order(onset: Floats, peak: Floats, end: Floats) -> list[Indices]:
    """The likeliest onset, peak and end that follow one another, from their odds by (beat, time)."""
    before = np.maximum.accumulate(onset, axis=1)[:, : -2 * _APART]
    after = np.maximum.accumulate(end[:, ::-1], axis=1)[:, ::-1][:, 2 * _APART :]
    peaks = (before * peak[:, _APART:-_APART] * after).argmax(axis=1) + _APART
    from_peak = np.arange(peak.shape[1]) - peaks[:, None]
    return [
        (onset * (from_peak <= -_APART)).argmax(axis=1),
        peaks,
        (end * (from_peak >= _APART)).argmax(axis=1),
    ]

"""A small dilated convolutional network that scores every time in a beat's window as each point."""

import base64
from functools import cache

import numpy as np

from processing import dsp
from processing.ecg.waves import features
from processing.model import Floats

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
    """By (beat, point): seconds from R, the chance that it exists, and the chance that it is then there."""
    batches = [scores(inputs[:, at : at + _BATCH], weights) for at in range(0, inputs.shape[1], _BATCH)]
    odds = np.exp(np.concatenate([batch.transpose(1, 2, 0) for batch in batches]).clip(-60, 60))
    total = odds.sum(axis=2)
    rows = np.pad(odds.reshape(-1, odds.shape[2]), ((0, 0), (_NEAR, _NEAR)))
    best = rows.argmax(axis=1)
    near = dsp.windows(rows.ravel(), best + rows.shape[1] * np.arange(len(rows)), _NEAR, _NEAR)
    steps = best - _NEAR + near @ np.arange(-_NEAR, _NEAR + 1) / near.sum(axis=1)
    offsets_s = features.OFFSETS_S[0] + features.STEP_S * steps.reshape(total.shape)
    return offsets_s, total / (1 + total), near.sum(axis=1).reshape(total.shape) / total

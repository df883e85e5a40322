"""A small dilated convolutional network that scores every frame of a PCG as S1 and as S2."""

import base64
from functools import cache

import numpy as np

from processing.ecg.waves.network import Weights, convolve
from processing.model import Floats
from processing.sounds import bands

WIDTH = 32
DILATIONS = (1, 2, 4, 8, 16, 32, 12, 5, 1)
SHAPES = (
    (3, bands.COUNT, WIDTH),
    (WIDTH,),
    *[(3, WIDTH, WIDTH), (WIDTH,)] * (len(DILATIONS) - 1),
    (WIDTH, 2),
    (2,),
)


@cache
def fitted() -> Weights:
    from processing.sounds.weights import PACKED, SCALES

    levels = iter(np.frombuffer(base64.b64decode(PACKED), np.int8))
    return [
        scale * np.fromiter(levels, np.float32, np.prod(shape)).reshape(shape)
        for scale, shape in zip(SCALES, SHAPES, strict=True)
    ]


def log_odds(inputs: Floats, weights: Weights, trace: list[Floats] | None = None) -> Floats:
    """From (time, excerpt, feature) to (time, excerpt, sound). `trace` collects each layer's input."""
    length, excerpts, _ = inputs.shape
    active = inputs.reshape(length * excerpts, -1)
    state = np.zeros((len(active), WIDTH), np.float32)
    for layer, dilation in enumerate(DILATIONS):
        if trace is not None:
            trace.append(active)
        state += convolve(active, weights[2 * layer], dilation * excerpts)
        state += weights[2 * layer + 1]
        active = np.maximum(state, 0)
    if trace is not None:
        trace.append(active)
    return (active @ weights[-2] + weights[-1]).reshape(length, excerpts, 2)

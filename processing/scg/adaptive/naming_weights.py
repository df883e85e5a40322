"""What each cue of naming_cues.py counts. `python -m benchmarks.naming` fits and prints these."""

from typing import NamedTuple


class Weights(NamedTuple):
    onset: tuple[float, ...]
    closure: tuple[float, ...]


FITTED = Weights(
    onset=(
        -0.38, -0.2, -1.1, 1.29, 1.58, 1.79, 0.15, -3.04, -0.18, 5.86, 1.66, 0.67, 0.18, -1.44,
        -2.34, 4.5, 0.29, -0.12, 0.1, 0.32, 0.02, -1.54, 1.12, -0.74, -1.36, 1.19, -0.22, 2.43,
        2.77,
    ),
    closure=(
        -0.08, -0.49, 0.63, 0.2, -0.88, 1.41, 0.02, 1.17, 0.86, -0.36, 0.31, 1.92,
    ),
)  # fmt: skip

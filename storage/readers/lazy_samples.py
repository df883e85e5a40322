"""Samples that are read only when a window of them is asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class LazySamples:
    """`Samples` from a function that reads a range of them."""

    def __init__(self, length: int, read: Callable[[int, int], NDArray[Any]], dtype: DTypeLike) -> None:
        self._length, self._read, self._dtype = length, read, dtype

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, window: slice, /) -> NDArray[Any]:
        wanted = range(self._length)[window]
        if not wanted:
            return np.empty(0, self._dtype)
        first, last = sorted((wanted[0], wanted[-1]))
        return np.asarray(self._read(first, last + 1), self._dtype)[:: wanted.step]

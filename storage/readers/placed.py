"""Samples that a file stores back to back, laid out in time with the pauses between them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.errors import InputError
from processing.model import Channel, ChannelInfo, Samples

MAX_DAYS = 100


class LazySamples:
    """`Samples` from a function that reads a range of them."""

    def __init__(self, length: int, read: Callable[[int, int], NDArray[Any]], dtype: str) -> None:
        self._length, self._read, self._dtype = length, read, dtype

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, window: slice, /) -> NDArray[Any]:
        wanted = range(self._length)[window]
        if not wanted:
            return np.empty(0, self._dtype)
        first, last = sorted((wanted[0], wanted[-1]))
        return np.asarray(self._read(first, last + 1), self._dtype)[:: wanted.step]


def placed_channel(info: ChannelInfo, stored: Samples, runs: list[tuple[int, int]]) -> Channel:
    """Each run is a stored sample and its place in the channel; those up to the next run follow it."""
    if not len(stored) or all(source == place for source, place in runs):
        return Channel(info, stored)
    sources, places = (list(column) for column in zip(*runs, strict=True))
    ends = [
        place + count for place, count in zip(places, np.diff([*sources, len(stored)]).tolist(), strict=True)
    ]
    if ends[-1] / info.rate_hz > MAX_DAYS * 86400:
        raise InputError(f"with its pauses, the recording is longer than the limit of {MAX_DAYS} days")
    filler = np.nan if np.dtype(info.dtype).kind == "f" else 0

    def read(first: int, stop: int) -> NDArray[Any]:
        values = np.full(stop - first, filler, info.dtype)
        for run in range(bisect_right(ends, first), bisect_right(places, stop - 1)):
            low, high, shift = max(places[run], first), min(ends[run], stop), sources[run] - places[run]
            values[low - first : high - first] = stored[low + shift : high + shift]
        return values

    return Channel(
        info, LazySamples(ends[-1], read, info.dtype), joined(zip([0, *ends], places, strict=False))
    )


def joined(gaps: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sorted ranges that are not empty and do not touch."""
    result: list[tuple[int, int]] = []
    for first, stop in sorted(gaps):
        if result and first <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], stop))
        elif stop > first:
            result.append((first, stop))
    return result

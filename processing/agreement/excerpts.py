"""The stretches of a recording that a rater reviewed, as recordings of their own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import NDArray

from processing.model import Channel, Recording, Samples, Span
from processing.model.layer import join_spans

MARGIN_S = 30.0
"""Lets filters settle, and gives a method that learns the beat something to learn from."""


class Excerpt(NamedTuple):
    recording: Recording
    start_s: float
    """Where the excerpt's time zero lies in the whole recording."""


@dataclass(frozen=True)
class _Part:
    whole: Samples
    first: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.first

    def __getitem__(self, window: slice, /) -> NDArray[Any]:
        first, stop, step = window.indices(len(self))
        return self.whole[self.first + first : self.first + stop][::step]


def excerpts(recording: Recording, spans: Iterable[Span]) -> list[Excerpt]:
    """The spans with their margins. No two overlap, and no sample is read yet."""
    found = []
    for span in join_spans(Span(span.start_s - MARGIN_S, span.end_s + MARGIN_S, "") for span in spans):
        channels = [_cut(channel, span) for channel in recording.channels]
        found.append(Excerpt(Recording(channels, recording.details), max(span.start_s, 0.0)))
    return found


def _cut(channel: Channel, span: Span) -> Channel:
    count = len(channel.samples)
    first = channel.clip(channel.index_at(span.start_s)) if span.start_s > 0 else 0
    stop = count if span.end_s >= channel.end_s else max(channel.clip(channel.index_at(span.end_s)), first)
    start_s = channel.info.start_s + first / channel.rate_hz - max(span.start_s, 0.0)
    gaps = [(max(low, first) - first, min(high, stop) - first) for low, high in channel.gaps]
    return Channel(
        replace(channel.info, start_s=start_s),
        _Part(channel.samples, first, stop),
        [(low, high) for low, high in gaps if high > low],
        [(max(index - first, 0), gain) for index, gain in channel.gains if index < stop],
    )

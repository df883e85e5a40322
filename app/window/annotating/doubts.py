"""Looks through a whole recording for doubtful beats, a few hours at a time."""

from collections.abc import Callable

from processing.annotation.queue import Beats, doubts
from processing.errors import Progress
from processing.model import Layer

_BLOCK_BEATS = 20_000
# A beat is judged against its neighbours.
_OVERLAP_BEATS = 100


def find_doubts(
    own: Layer, guide: Layer | None, channel: str, find_beats: Callable[[], Beats], progress: Progress
) -> tuple[Beats, dict[int, str]]:
    beats, reasons = find_beats(), {}
    for first in range(0, len(beats), _BLOCK_BEATS):
        progress(first / len(beats))
        rows = slice(max(first - _OVERLAP_BEATS, 0), first + _BLOCK_BEATS + _OVERLAP_BEATS)
        block = Beats(beats.onsets_s[rows], beats.starts_s[rows], beats.ends_s[rows])
        for index, reason in doubts(own, guide, channel, block).items():
            if first <= rows.start + index < first + _BLOCK_BEATS:
                reasons[rows.start + index] = reason
    return beats, reasons

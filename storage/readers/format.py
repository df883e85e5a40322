"""What every reader looks like."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import Progress
from processing.model import Recording, Role


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file, and what the user knows that it may not say."""

    rate_hz: float | None = None
    """Used only for a file that states no rate."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    """By channel name."""
    axes: str = ""
    recover: bool = False
    """Whether an interrupted session is mended on disk, and not only shown whole."""


@dataclass(frozen=True)
class Format:
    title: str
    suffixes: tuple[str, ...]
    recognises: Callable[[Path], bool]
    """Whether a file is of this format, from a quick look at its name or first bytes."""
    open: Callable[[Path, ReadOptions, Progress], AbstractContextManager[Recording]]
    """Roles and axes are applied afterwards, and errors are given the file's name."""
    main_file: Callable[[Path], Path] = Path
    """For a recording made of several files, the one that stands for it."""


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file; nothing if there is no such file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(count)

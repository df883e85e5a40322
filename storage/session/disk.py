"""Durable writing, and the files that lie beside a session."""

import io
import os
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout


def write_at(file: io.FileIO, position: int, data: bytes | bytearray | memoryview) -> None:
    file.seek(position)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def make_durable(file: io.FileIO) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Network drives offer nothing better.
        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def make_name_durable(path: Path) -> None:
    # Windows and some network drives cannot sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")


def unused_beside(path: Path, ending: str) -> Path:
    names = (beside(path, f"{ending}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def set_aside(path: Path) -> Path:
    """Keep, under another name, a file that may hold someone's data."""
    return path.rename(unused_beside(path, "kept"))


class WriterLock:
    """The right to change a session. The system takes it back when a process dies."""

    def __init__(self, path: Path) -> None:
        self._path = beside(path, "lock")
        self._lock = FileLock(self._path, timeout=0, thread_local=False)

    def acquire(self) -> bool:
        try:
            self._lock.acquire()
        except Timeout:
            return False
        return True

    def release(self) -> None:
        if not self._lock.is_locked:
            return
        # The file must never be removed from under the next writer. Windows sees to that itself,
        # and refuses to remove an open file; elsewhere it has to go while it is still held.
        if sys.platform == "win32":
            self._lock.release()
        with suppress(OSError):
            self._path.unlink()
        self._lock.release()

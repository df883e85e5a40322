"""Names files in the folder of sessions, and opens any recording as a session."""

import hashlib
from itertools import count
from pathlib import Path

from processing.errors import Progress, no_progress
from storage.readers import ReadOptions, about_file, is_session, main_file, open_recording
from storage.session import Session

_FINGERPRINT_BYTES = 1 << 20


def free_path(folder: Path, stem: str, suffix: str = ".h5") -> Path:
    names = (f"{stem}-{number}{suffix}" if number > 1 else stem + suffix for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def session_path(path: Path, folder: Path) -> Path:
    """The session that holds a file's marks. It goes by content, so a moved file finds it again."""
    if is_session(path):
        return path
    main = main_file(path)
    digest = hashlib.sha256()
    with about_file(path), open_recording(path) as recording:
        for channel in recording.channels:
            length = len(channel.samples)
            digest.update(f"{channel.name} {length}".encode())
            step = _FINGERPRINT_BYTES // 64
            for first in (0, length // 2, max(length - step, 0)):
                digest.update(channel.samples[first : min(first + step, length)].tobytes())
    return folder / f"{main.stem}-{digest.hexdigest()[:8]}.h5"


def open_as_session(path: Path, folder: Path, progress: Progress = no_progress) -> Session:
    """Another program's file is copied into a session in `folder`, once, and is never changed."""
    target = session_path(path, folder)
    if target.exists():
        return Session.open(target)
    with open_recording(path, ReadOptions()) as recording:
        folder.mkdir(parents=True, exist_ok=True)
        return Session.from_recording(target, recording, progress)

"""What stops a job: bad input, or the user."""

from collections.abc import Callable


class InputError(Exception):
    """A file, device or setting cannot be used. The message is one line, written for the user."""


class Cancelled(Exception):
    """Raised from a progress callback to end the job that called it."""


Progress = Callable[[float], None]
"""Told the finished share of a job, from 0 to 1. It may raise `Cancelled`."""


def no_progress(share: float) -> None:
    """The callback for a job that nobody watches."""


def describe(error: BaseException) -> str:
    """One line for the user about any error."""
    if isinstance(error, InputError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(text.split())

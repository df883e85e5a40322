"""Real time for sources that have no clock of their own."""

import time

_STEP_S = 0.02
_LONGEST_STEP_S = 1.0


class Pace:
    def __init__(self) -> None:
        self._began: float | None = None
        self._done_s = 0.0

    def wait(self) -> tuple[float, float]:
        """The next stretch of time, once it has passed. After a delay it catches up and skips nothing."""
        if self._began is None:
            self._began = time.monotonic()
        start_s = self._done_s
        time.sleep(max(self._began + start_s + _STEP_S - time.monotonic(), 0))
        self._done_s = min(time.monotonic() - self._began, start_s + _LONGEST_STEP_S)
        return start_s, self._done_s

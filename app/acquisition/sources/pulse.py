"""Asks a PulseAudio server whether an input still exists.

When one is unplugged the server moves its streams to another input, and Qt reports neither. Unwatched, a
recording would go on from the laptop's microphone.
"""

import ctypes
import time
from ctypes import c_char_p, c_int, c_void_p

_NO_AUTOSPAWN = 1
_READY = 4
_TIMEOUT_S = 1.0
_STEP_S = 0.001
_Answer = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_int, c_void_p)


class PulseServer:
    def __init__(self) -> None:
        self._loop = self._context = c_void_p()
        self._answers: list[bool] = []
        self._callback = _Answer(lambda context, info, is_end, data: self._answers.append(bool(info)))
        self._library: ctypes.CDLL | None = None

    def has_input(self, name: str) -> bool | None:
        """None when there is no server, or it does not answer."""
        pulse = self._library or self._connect()
        if pulse is None:
            return None
        self._answers.clear()
        asked, deadline = None, time.monotonic() + _TIMEOUT_S
        while not self._answers and time.monotonic() < deadline:
            state = pulse.pa_context_get_state(self._context)
            if not 0 < state <= _READY:
                break
            if state == _READY and not asked:
                asked = pulse.pa_context_get_source_info_by_name(
                    self._context, c_char_p(name.encode()), self._callback, None
                )
            if pulse.pa_mainloop_iterate(self._loop, 0, None) <= 0:
                time.sleep(_STEP_S)
        if asked:
            pulse.pa_operation_unref(c_void_p(asked))
        if self._answers:
            return self._answers[0]
        self.close()
        return None

    def close(self) -> None:
        pulse, self._library = self._library, None
        if pulse:
            pulse.pa_context_disconnect(self._context)
            pulse.pa_context_unref(self._context)
            pulse.pa_mainloop_free(self._loop)

    def _connect(self) -> ctypes.CDLL | None:
        try:
            pulse = self._library = ctypes.CDLL("libpulse.so.0")
        except OSError:
            return None
        for maker in ("mainloop_new", "mainloop_get_api", "context_new", "context_get_source_info_by_name"):
            getattr(pulse, f"pa_{maker}").restype = c_void_p
        self._loop = c_void_p(pulse.pa_mainloop_new())
        api = c_void_p(pulse.pa_mainloop_get_api(self._loop))
        self._context = c_void_p(pulse.pa_context_new(api, b"Precordia"))
        pulse.pa_context_connect(self._context, None, _NO_AUTOSPAWN, None)
        return pulse

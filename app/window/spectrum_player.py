"""Plays a stretch of one channel through the default sound output."""

from contextlib import closing
from functools import cache, partial
from typing import Any

from PyQt6.QtCore import QBuffer, QObject, QTimer, pyqtSignal

from app.acquisition.sources.pulse import PulseServer
from app.acquisition.sources.sound_card import PACKAGES, multimedia
from app.window.jobs import Jobs
from processing.errors import InputError
from processing.model import Channel
from processing.spectra.sound import Clip, audible

# The sink falls idle once it has handed over the last byte, before that is heard.
_TAIL_S = 0.4
_WATCH_MS, _LOST_MS = 50, 3000
_LOST = "the sound output stopped or cannot be opened; it may be unplugged or in use"


def needs_output() -> str:
    try:
        device = multimedia().QMediaDevices.defaultAudioOutput()
    except InputError:
        return f"Sound lacks system libraries. On Debian or Ubuntu run: sudo apt-get install {PACKAGES}"
    if device.isNull():
        return "There is no sound output. Plug one in, and see that the sound server runs."
    _had_server()
    return ""


def _has_server() -> bool:
    with closing(PulseServer()) as server:
        return server.has_input("@DEFAULT_MONITOR@") is not None


_had_server = cache(_has_server)
"""Whether PulseAudio answered when an output was first found."""


class Player(QObject):
    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.remark = ""
        self._sink: Any = None
        self._position = self._stalled_ms = 0
        self._buffer = QBuffer(self)
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._check)
        self._jobs = Jobs(self)
        self._jobs.changed.connect(self.changed)
        self._jobs.failed.connect(self.failed)

    @property
    def is_playing(self) -> bool:
        return self._jobs.is_busy or self._sink is not None

    def play(self, channel: Channel, start_s: float, end_s: float, is_shifted: bool) -> None:
        self.stop()
        if reason := needs_output():
            self.failed.emit(reason)
            return
        device = multimedia().QMediaDevices.defaultAudioOutput()
        make = partial(audible, channel, start_s, end_s, device.preferredFormat().sampleRate(), is_shifted)
        self._jobs.run("Preparing the sound", lambda _: make(), partial(self._start, device))

    def stop(self) -> None:
        self._jobs.cancel()
        self._watch.stop()
        sink, self._sink, self.remark = self._sink, None, ""
        if sink:
            sink.reset()
            sink.stop()
            sink.deleteLater()
        self._buffer.close()
        self.changed.emit()

    def close(self) -> None:
        """Stop, and wait until the channel is no longer read."""
        self._jobs.stop()
        self.stop()

    def _start(self, device: Any, clip: Clip) -> None:
        # Qt goes on listing the outputs of a server that has gone, and aborts the program on opening one.
        if _had_server() and not _has_server():
            self.failed.emit(_LOST)
            return
        audio = multimedia()
        form = audio.QAudioFormat()
        form.setSampleRate(clip.rate_hz)
        form.setChannelCount(1)
        form.setSampleFormat(audio.QAudioFormat.SampleFormat.Int16)
        self._buffer.setData(clip.samples.tobytes() + bytes(2 * round(_TAIL_S * clip.rate_hz)))
        self._buffer.open(QBuffer.OpenModeFlag.ReadOnly)
        self._sink, self.remark = audio.QAudioSink(device, form, self), clip.remark
        self._sink.start(self._buffer)
        self._position = self._stalled_ms = 0
        self._watch.start()
        self.changed.emit()

    def _check(self) -> None:
        """Qt does not report that the sound server has gone, so a sink that takes nothing counts as lost."""
        state, position = self._sink.state().name, self._buffer.pos()
        self._stalled_ms = self._stalled_ms + _WATCH_MS if position == self._position else 0
        self._position = position
        is_lost = state == "StoppedState" or self._stalled_ms >= _LOST_MS
        if self._buffer.atEnd() and (is_lost or state == "IdleState"):
            self.stop()
        elif is_lost:
            self.stop()
            self.failed.emit(_LOST)

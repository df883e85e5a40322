"""The sound of a warning: one low beep for mild, three high ones for severe."""

from typing import Any

import numpy as np
from PyQt6.QtCore import QBuffer, QObject
from PyQt6.QtWidgets import QApplication

from processing.model.labels import MILD, SEVERE

_BEEPS = {MILD: (660.0, 1), SEVERE: (990.0, 3)}
_BEEP_S, _PAUSE_S = 0.18, 0.08


def beeps(level: str, rate_hz: int) -> bytes:
    """As 16-bit mono."""
    pitch_hz, count = _BEEPS[level]
    times_s = np.arange(round(_BEEP_S * rate_hz)) / rate_hz
    beep = np.sin(2 * np.pi * pitch_hz * times_s) * np.hanning(len(times_s)) ** 0.3
    wave = np.tile(np.append(beep, np.zeros(round(_PAUSE_S * rate_hz))), count)
    return (16000 * wave).astype(np.int16).tobytes()


class Sound(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._sink: Any = None
        self._buffer = QBuffer(self)

    def play(self, level: str) -> None:
        self.stop()
        if not self._start(level):
            QApplication.beep()

    def stop(self) -> None:
        if self._sink:
            self._sink.stop()
            self._sink = None
        self._buffer.close()

    def _start(self, level: str) -> bool:
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError:
            return False
        device = QMediaDevices.defaultAudioOutput()
        if device.isNull():
            return False
        form = QAudioFormat()
        form.setSampleRate(device.preferredFormat().sampleRate())
        form.setChannelCount(1)
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        self._buffer.setData(beeps(level, form.sampleRate()))
        self._buffer.open(QBuffer.OpenModeFlag.ReadOnly)
        self._sink = QAudioSink(device, form)
        self._sink.start(self._buffer)
        return bool(self._sink.error().name == "NoError")

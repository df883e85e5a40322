"""An endless, seeded subject whose every event is known: the demo's source, and the tests'."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.model import Channel, Details, Layer, Recording, Span, labels
from processing.simulation.accelerometers import Accelerometers
from processing.simulation.ecg import Ecg
from processing.simulation.episodes import EPISODES, FIBRILLATION
from processing.simulation.instrument import Instrument
from processing.simulation.motion import Motion
from processing.simulation.rhythm import Rhythm
from processing.simulation.scenario import ACTIVITIES, Scenario
from processing.simulation.valve_sites import ValveSites

__all__ = ["ACTIVITIES", "AXES", "EPISODES", "Scenario", "Subject", "simulate"]

AXES = "head=+x,front=+z"
_PAGE = 8192
_BEAT_REACH_S = 1.0
_USUAL = Scenario()


class Subject:
    def __init__(self, scenario: Scenario = _USUAL) -> None:
        self.scenario = scenario
        self._rhythm = Rhythm(scenario)
        motion = Motion(scenario)
        self._instruments: list[Instrument] = [
            Ecg(scenario, self._rhythm, motion),
            Accelerometers(scenario, self._rhythm, motion),
        ]
        if scenario.four_sites:
            self._instruments.append(ValveSites(scenario, motion))
        self.infos = [info for instrument in self._instruments for info in instrument.infos]
        self._latest: tuple[int, NDArray[np.int16]] | None = None

    def raw(self, first: int, stop: int) -> list[NDArray[Any]]:
        """A range of each channel's samples. Made in fixed pages, so block boundaries change nothing."""
        samples = np.empty((len(self.infos), max(stop - first, 0)), np.int16)
        for start in range(first - first % _PAGE, stop, _PAGE) if stop > first else ():
            low, high = max(first, start), min(stop, start + _PAGE)
            samples[:, low - first : high - first] = self._page(start)[:, low - start : high - start]
        return list(samples)

    def truth(self, start_s: float, end_s: float) -> Layer:
        """The events in a time window, free of any channel's delay.

        Each episode is an `event` span whose text is its kind; fibrillation is a `VF` span too.
        """
        beats = self._rhythm.beats(start_s - _BEAT_REACH_S, end_s + _BEAT_REACH_S)
        layer = Layer("truth")
        for instrument in self._instruments:
            for (label, channel), times in instrument.points(beats).items():
                layer.add(label, channel, times[(times >= start_s) & (times < end_s)])
        for first_s, last_s, kind in sorted(self.scenario.episodes):
            if first_s < end_s and last_s > start_s:
                bounds = max(first_s, start_s), min(last_s, end_s)
                if kind == FIBRILLATION:
                    layer.spans.append(Span(*bounds, labels.FIBRILLATION, "ECG"))
                layer.spans.append(Span(*bounds, labels.EVENT, text=kind))
        return layer

    def _page(self, start: int) -> NDArray[np.int16]:
        latest = self._latest
        if latest is None or latest[0] != start:
            times_s = np.arange(start, start + _PAGE) / self.scenario.rate_hz
            beats = self._rhythm.beats(times_s[0] - _BEAT_REACH_S, times_s[-1] + _BEAT_REACH_S)
            rows = []
            for instrument in self._instruments:
                noise = self.scenario.random(f"noise in {instrument.infos[0].name}", start)
                for info, values in zip(
                    instrument.infos, instrument.render(times_s, beats, noise), strict=True
                ):
                    rows.append(np.rint(values / info.scale).clip(-32768, 32767).astype(np.int16))
            latest = self._latest = start, np.array(rows)
        return latest[1]


def simulate(seconds: float, scenario: Scenario = _USUAL) -> tuple[Recording, Layer]:
    """A recording held in memory, and its true marks."""
    subject = Subject(scenario)
    samples = subject.raw(0, round(seconds * scenario.rate_hz))
    channels = [Channel(info, own) for info, own in zip(subject.infos, samples, strict=True)]
    activity = ", ".join(dict.fromkeys(name for _, name in scenario.activities))
    details = Details(subject=f"sim-{scenario.seed}", activity=activity, axes=AXES, source="sim")
    return Recording(channels, details), subject.truth(0.0, seconds)

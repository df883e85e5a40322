"""The simulated subject, in real time and without end."""

from app.acquisition.source import Chunk, Packet
from app.acquisition.sources.pace import Pace
from processing.errors import InputError
from processing.model import ChannelInfo, Details
from processing.simulation.subject import ACTIVITIES, AXES, Scenario, Subject

PROTOCOL = "protocol"
_STEP_S = 60.0
_PROTOCOL_STEPS = 48 * 60


class SimulatedSource:
    """Keeps to one activity, or with `protocol` goes round all of them, a minute each."""

    def __init__(self, activity: str = "") -> None:
        names = tuple(ACTIVITIES)
        if activity == PROTOCOL:
            steps = tuple((step * _STEP_S, names[step % len(names)]) for step in range(_PROTOCOL_STEPS))
        elif not activity or activity in names:
            steps = ((0.0, activity or names[0]),)
        else:
            raise InputError(f"there is no activity '{activity}'; use {', '.join(names)} or {PROTOCOL}")
        self.title = f"Simulated subject ({activity})" if activity else "Simulated subject"
        self.details = Details(axes=AXES)
        self._scenario = Scenario(activities=steps)
        self._pace = Pace()

    def open(self) -> list[ChannelInfo]:
        self._subject = Subject(self._scenario)
        return list(self._subject.infos)

    def read(self) -> Packet:
        first, stop = (int(time_s * self._scenario.rate_hz) for time_s in self._pace.wait())
        if stop == first:
            return Packet()
        return Packet([Chunk(index, first, raw) for index, raw in enumerate(self._subject.raw(first, stop))])

    def close(self) -> None:
        """There is nothing to release."""

"""The simulated subject, in real time and without end."""

from app.acquisition.source import Chunk, Packet
from app.acquisition.sources.pace import Pace
from processing.errors import InputError
from processing.model import ChannelInfo, Details
from processing.simulation.subject import ACTIVITIES, AXES, EPISODES, Scenario, Subject

PROTOCOL = "protocol"
FOUR_SITES = "four sites"
_STEP_S = 60.0
_PROTOCOL_STEPS = 48 * 60
_BASELINE_S, _EPISODE_S = 35, 25
_EPISODES_UNTIL_S = 48 * 3600


def scenario_named(name: str) -> Scenario:
    """One activity, `protocol` for a minute of each in turn, or the four sites with or without an episode."""
    wanted = name.lower().replace("-", " ").replace("_", " ").replace("ischemia", "ischaemia")
    if not wanted or wanted in ACTIVITIES:
        return Scenario(activities=((0.0, wanted or ACTIVITIES[0]),))
    if wanted == PROTOCOL:
        steps = tuple((step * _STEP_S, ACTIVITIES[step % len(ACTIVITIES)]) for step in range(_PROTOCOL_STEPS))
        return Scenario(activities=steps)
    if wanted == FOUR_SITES:
        return Scenario(four_sites=True)
    for kind in EPISODES:
        if wanted == kind.lower():
            starts_s = range(_BASELINE_S, _EPISODES_UNTIL_S, _BASELINE_S + _EPISODE_S)
            return Scenario(four_sites=True, episodes=tuple((at, at + _EPISODE_S, kind) for at in starts_s))
    names = ", ".join((*ACTIVITIES, PROTOCOL, FOUR_SITES, *EPISODES))
    raise InputError(f"there is no activity or episode '{name}'; use {names}")


class SimulatedSource:
    def __init__(self, name: str = "") -> None:
        self._scenario = scenario_named(name)
        self.title = f"Simulated subject ({name})" if name else "Simulated subject"
        self.details = Details(axes=AXES)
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

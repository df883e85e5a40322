"""What the trace view can show of a recording: its channels, and the signals derived from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from processing import dsp
from processing.model import Channel, Floats, Kind, Recording, Signal
from processing.model.labels import PHASES, SCG_EVENTS
from processing.model.levels import extremes, reduce_rows
from processing.scg.combine import STATIC_S, combine, resolve
from processing.scg.energy import RESPIRATION_CUTOFF_HZ, energy, respiration
from processing.scg.methods import method_named
from processing.scg.moving_average import thresholds
from processing.scg.sites import Site, usable_sites
from processing.settings import Settings

_ALWAYS_FILTERED_S = 60.0
_KEPT_S = 30.0
_UNSETTLED_S = 2.0
_FILTERED_SAMPLES = 150_000


class Trace(NamedTuple):
    times: Floats
    values: Floats
    guide: tuple[Floats, Floats] | None = None
    """A second line on the same scale, such as a threshold."""
    remark: str = ""
    signal: Signal | None = None
    """Every sample in view, unless the window is too long for that."""


@dataclass(frozen=True)
class Lane:
    key: str
    title: str
    channel: Channel
    """The channel shown, or the one that a derived signal's marks belong to."""
    kind: str = "channel"
    derive: Callable[[float, float], Signal] | None = None
    guide: Callable[[Signal], tuple[Floats, Floats]] | None = None
    is_default: bool = False
    sites: int = 1
    """How many SCG sites share the height."""
    _kept: list[Signal] = field(default_factory=list, compare=False, repr=False)

    @property
    def unit(self) -> str:
        return self.channel.info.unit

    @property
    def weight(self) -> float:
        return {"scg": max(2.4 / self.sites**0.5, 1.2), "energy": 0.9}.get(
            self.kind, 1.3 if self.is_default else 1.0
        )

    def shows(self, label: str) -> bool:
        if self.kind == "channel":
            return label not in SCG_EVENTS + PHASES
        return label in PHASES if self.kind == "energy" else self.kind == "scg" and label not in PHASES

    def signal(self, start_s: float, end_s: float) -> Signal:
        """The lane's samples over at least this window."""
        if self.derive is None:
            return self.channel.read(start_s, end_s)
        ahead_s = min(3 * (end_s - start_s) + 4, _KEPT_S)
        if end_s + ahead_s + _UNSETTLED_S > self.channel.end_s or end_s - start_s > _KEPT_S:
            return self.derive(start_s, end_s)
        # Filters cost about the same for a page as for several, so the next pages are kept.
        signal = next(iter(self._kept), None)
        first_s = max(start_s, self.channel.start_s) + 1 / self.channel.rate_hz
        if not (
            signal
            and signal.start_s <= first_s
            and end_s <= signal.time_at(len(signal.values)) - _UNSETTLED_S
        ):
            signal = self.derive(start_s - ahead_s / 4 - _UNSETTLED_S, end_s + ahead_s + _UNSETTLED_S)
            skip = max(int(signal.index_at(start_s - ahead_s / 4)), 0)
            signal = Signal(signal.values[skip:], signal.rate_hz, signal.time_at(skip))
            self._kept[:] = [signal]
        first, stop = (max(int(signal.index_at(time_s)), 0) for time_s in (start_s - 1, end_s + 1))
        return Signal(signal.values[first:stop], signal.rate_hz, signal.time_at(first))

    def trace(self, start_s: float, end_s: float, columns: int) -> Trace:
        """At most a few points per column, keeping every extreme."""
        channel = self.channel
        first, stop = channel.clip(channel.index_at(start_s) - 1), channel.clip(channel.index_at(end_s) + 1)
        if stop <= first:
            return Trace(np.empty(0), np.empty(0))
        is_long = end_s - start_s > _ALWAYS_FILTERED_S + 1e-6 and stop - first > _FILTERED_SAMPLES
        if not is_long:
            signal = self.signal(channel.time_at(first), channel.time_at(stop))
            guide = self.guide(signal) if self.guide else None
            times, values = _thinned(signal, channel.time_at(first), channel.time_at(stop), columns)
            return Trace(times, values, guide, signal=signal)
        if self.kind not in ("channel", "scg"):
            return Trace(np.empty(0), np.empty(0), remark="zoom in to see it")
        times, rows = extremes(channel, first, stop, columns)
        if self.kind == "scg":
            rows = rows - rows.mean(axis=1, keepdims=True)
        return Trace(times.repeat(2), _zigzag(rows), remark="unfiltered at this zoom" if self.derive else "")


def _thinned(signal: Signal, start_s: float, end_s: float, columns: int) -> tuple[Floats, Floats]:
    first, stop = (min(max(int(signal.index_at(t)), 0), len(signal.values)) for t in (start_s, end_s))
    width = int((stop - first) // columns)
    if width < 3:
        return signal.time_at(np.arange(first, stop)), signal.values[first:stop]
    # Columns sit on a fixed grid, so that the trace does not shimmer while it scrolls.
    first += -round(signal.time_at(first) * signal.rate_hz) % width
    rows = reduce_rows(signal.values[first:stop], width)
    return signal.time_at(first + (np.arange(len(rows)) + 0.5) * width).repeat(2), _zigzag(rows)


def _zigzag(rows: Floats) -> Floats:
    """Each column's extremes, ordered along the trace's slope so that the line stays thin."""
    levels = rows[:, 0] + rows[:, 1]
    is_falling = np.append(levels[1:] < levels[:-1], False)[: len(rows)]
    return np.where(is_falling[:, None], rows[:, ::-1], rows).ravel()


def lanes_of(recording: Recording, settings: Settings) -> list[Lane]:
    """The ECG first, then what is derived from each SCG site, then the other channels."""
    sites = usable_sites(recording)
    derived = [lane for site in sites for lane in _site_lanes(site, settings, site is sites[0], len(sites))]
    titles = {lane.title for lane in derived}
    ecg, pcg = recording.first(Kind.ECG), recording.first(Kind.PCG)
    channels = [
        Lane(
            f"channel:{channel.name}",
            f"{channel.name} raw" if channel.name in titles else channel.name,
            channel,
            is_default=channel is ecg or channel is pcg or (not sites and index < 6),
        )
        for index, channel in enumerate(recording.channels)
    ]
    leading = [lane for lane in channels if lane.channel is ecg]
    return leading + derived + [lane for lane in channels if lane.channel is not ecg]


def _site_lanes(site: Site, settings: Settings, is_first: bool, sites: int) -> list[Lane]:
    name = site.main.name
    wave = partial(method_named(settings.method).wave, site, settings)
    lanes = [Lane(f"scg:{name}", site.title, site.main, "scg", wave, is_default=True, sites=sites)]
    if is_first:
        guide = partial(_threshold, settings) if settings.method == "moving-average" else None
        lanes += [
            Lane(
                f"energy:{name}",
                "Energy",
                site.main,
                "energy",
                partial(_energy, site, settings),
                guide,
                sites < 3,
            ),
            Lane(f"breath:{name}", "Breathing", site.main, "breath", partial(_breathing, site)),
        ]
    return lanes


def _energy(site: Site, settings: Settings, start_s: float, end_s: float) -> Signal:
    margin_s = 2 * settings.published.filter_length_s
    name = resolve(site, settings.combination)
    found = energy(combine(site, name, start_s - margin_s - STATIC_S, end_s + margin_s), settings.published)
    return found.wave._replace(values=found.values)


def _threshold(settings: Settings, signal: Signal) -> tuple[Floats, Floats]:
    peaks = dsp.maxima(signal.values)
    return signal.time_at(peaks), thresholds(signal.values[peaks], settings.published)


def _breathing(site: Site, start_s: float, end_s: float) -> Signal:
    margin_s = dsp.band_length_s((0.0, RESPIRATION_CUTOFF_HZ)) / 2
    return respiration(site.main.read(start_s - margin_s, end_s + margin_s))

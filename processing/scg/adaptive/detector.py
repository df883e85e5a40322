"""Learns the beat, follows it, learns again when it is lost, and says where it cannot be found."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing import dsp
from processing.cycles import TYPICAL_R_TO_AO_S
from processing.detector import Context
from processing.model import Floats, Layer, Span
from processing.model.labels import NOISE
from processing.model.layer import MARK_DTYPE, Track, within
from processing.quality import at_limits
from processing.scg.adaptive import front, gait
from processing.scg.adaptive.diastole import running_median
from processing.scg.adaptive.learning import Found, fit, is_convincing, learn, refit
from processing.scg.adaptive.path import LONGEST_PERIOD_S, SHORTEST_PERIOD_S
from processing.scg.adaptive.subject import Subject, naming_of
from processing.scg.adaptive.teaching import Teacher
from processing.scg.adaptive.tracking import Train, r_offset_of, track
from processing.scg.adaptive.view import View, wave_of
from processing.scg.combine import resolve
from processing.scg.sites import Site

_STEP_S = 32.0
_MARGIN_S = 3.0
_NAMING_S = 90.0
_LIVE_LAG_S = 1.05
_LIVE_STEP_S = 0.2
_LIVE_PAST_S = 8.0
_LIVE_LEARNING_S = 9.0
_LIVE_NAMING_S = 40.0
_LIVE_RETRY_S = 2.0
_LONGEST_CHECK_S = 240.0
_OTHER_WAVE_S = 0.1
_LOST_SHARE = 0.75
_NO_BEAT = "no heartbeat stands out"
_STEPS = "footsteps hide the heartbeat"


class AdaptiveDetector:
    learns = True
    wave = staticmethod(wave_of)

    def __init__(self, context: Context, site: Site) -> None:
        resolve(site, context.settings.combination)
        self._context, self._site, self._settings = context, site, context.settings.adaptive
        self._teacher = Teacher(context.taught, site.main.name, self._look)
        self._subject: Subject | None = None
        self._r_peaks: Track = np.empty(0, MARK_DTYPE)
        self._done_s = self._known_s = self._last_beat_s = -math.inf
        self._began_s = self._retry_s = self._check_s = -math.inf
        self._support = 0.0
        self._reason = _NO_BEAT

    def advance(self, until_s: float, is_final: bool) -> Layer:
        found, main = Layer(), self._site.main
        self._known_s = min(until_s, main.end_s)
        if math.isinf(self._done_s):
            self._done_s = self._began_s = self._last_beat_s = max(
                main.start_s, self._known_s - 600 if self._context.is_live else -math.inf
            )
        self._note_r_peaks()
        while (end_s := self._next_end_s(is_final)) is not None:
            found.extend(self._step(end_s))
        return found

    def _next_end_s(self, is_final: bool) -> float | None:
        """Offline, steps lie on a fixed grid, so the marks do not depend on how the samples are fed."""
        left_s = self._known_s - self._done_s
        if left_s > (
            _STEP_S + 2 * _MARGIN_S if is_final or self._context.is_live else _NAMING_S + 2 * _MARGIN_S
        ):
            return self._done_s + _STEP_S
        if is_final:
            return self._known_s if left_s > 0 else None
        is_due = left_s > _LIVE_LAG_S + _LIVE_STEP_S and self._known_s - self._began_s >= _LIVE_LEARNING_S
        return self._known_s - _LIVE_LAG_S if self._context.is_live and is_due else None

    def _note_r_peaks(self) -> None:
        if self._context.settings.use_ecg:
            last_s = self._r_peaks["time_s"][-1] if len(self._r_peaks) else -math.inf
            new = within(self._context.recent.track("R"), np.nextafter(last_s, math.inf), math.inf)
            kept = within(self._r_peaks, self._done_s - _NAMING_S, math.inf)
            self._r_peaks = np.concatenate([kept, new], dtype=MARK_DTYPE)

    def _look(self, start_s: float, end_s: float) -> View | None:
        reading = front.read(self._site, start_s, end_s, self._context.settings.combination)
        own = reading.own
        if own.length < 2 * own.rate_hz or not np.ptp(own.values[0]):
            return None
        return View(self._site, self._context.settings, reading)

    def _r_in(self, view: View) -> Track:
        return within(self._r_peaks, view.axes.start_s - 0.2, view.axes.time_at(view.axes.length))

    def _step(self, end_s: float) -> Layer:
        found, start_s = Layer(), self._done_s
        last_s = min(end_s + _MARGIN_S, self._known_s)
        past_s = _LIVE_PAST_S + _LIVE_LAG_S if self._context.is_live else _STEP_S / 2
        view = self._look(min(start_s - _MARGIN_S, last_s - past_s), last_s)
        train = self._beats_in(view, end_s) if view else None
        beats_s: Floats = np.empty(0)
        if view and train and self._subject:
            times_s = view.axes.time_at(train.anchors)
            # The last step may have just missed a beat at its end, or taken one that now seems later.
            is_new = (
                times_s
                >= max(start_s - 0.1, self._last_beat_s + SHORTEST_PERIOD_S * (start_s > self._began_s))
            ) & (times_s < end_s)
            if is_new.any():
                beats_s = times_s[is_new]
                self._subject, events = self._subject.mark(view, train, is_new, self._settings.memory_beats)
                for label, (marks_s, confidences) in events.items():
                    found.add(label, self._site.main.name, marks_s, confidences)
                self._remark(found, view)
        found.spans = self._silences(beats_s, end_s) if view else []
        self._done_s, self._last_beat_s = end_s, beats_s[-1] if len(beats_s) else self._last_beat_s
        return found

    def _beats_in(self, view: View, end_s: float) -> Train | None:
        train = self._track(view)
        subject = self._subject
        is_lost = not (
            subject
            and train
            and len(train.anchors) > 3
            and np.median(train.matches) > _LOST_SHARE * subject.beat.level
        )
        if is_lost and end_s >= self._retry_s:
            self._retry_s = end_s + _LIVE_RETRY_S
            if self._learn(view, train):
                train = self._track(view)
        elif not is_lost and train and end_s >= self._check_s and self._doubts_names(view, train):
            train = self._track(view)
        return train.only(self._are_beats(view, train)) if train and len(train.anchors) else None

    def _track(self, view: View) -> Train | None:
        if self._subject is None:
            return None
        train, r_offset_s = track(view, self._subject.beat, self._r_in(view), self._subject.r_offset_s)
        self._subject = replace(self._subject, r_offset_s=r_offset_s)
        return train

    def _learn(self, view: View, old: Train | None) -> bool:
        """Learn the beat anew, if one can be found that is clearly better than the old."""
        found, r_offset_s = self._gated(view)
        if found is None:
            found = learn(view.stretch)
            self._reason = _NO_BEAT
            if not (found and is_convincing(view.stretch, found)):
                return False
            if gait.is_step_locked(view.axes, view.axes.time_at(found.anchors)):
                self._reason = _STEPS
                return False
        if old and self._subject and len(old.anchors):
            anchors_s = old.anchors / view.rate_hz
            is_same_train = r_offset_of(anchors_s, found.anchors / view.rate_hz) is not None
            if np.median(old.matches) > (0.7 if is_same_train else 0.8) * np.median(found.matches):
                return False
        return self._name(self._naming_view() or view, found, r_offset_s)

    def _gated(self, view: View) -> tuple[Found | None, float | None]:
        anchors = view.axes.index_at(self._r_in(view)["time_s"] + TYPICAL_R_TO_AO_S)
        anchors = anchors[(anchors >= 0) & (anchors < view.axes.length)]
        found = fit(view.stretch, anchors[~view.is_dead(anchors)])
        return (
            (found, -TYPICAL_R_TO_AO_S)
            if found and is_convincing(view.stretch, found, True)
            else (None, None)
        )

    def _naming_view(self) -> View | None:
        if self._context.is_live:
            return self._look(self._known_s - _LIVE_NAMING_S, self._known_s)
        return self._look(self._done_s - _MARGIN_S, min(self._done_s + _NAMING_S, self._known_s))

    def _name(self, view: View, found: Found, r_offset_s: float | None) -> bool:
        subject = Subject.named(view, found.beat, self._r_in(view), r_offset_s, self._teacher)
        if subject:
            seen_s = view.axes.length / view.rate_hz
            self._subject, self._support = subject, subject.naming.systole_confidence * seen_s
            self._check_s = self._done_s + (seen_s if self._context.is_live else 2 * _NAMING_S)
        return subject is not None

    def _doubts_names(self, view: View, train: Train) -> bool:
        """Name the beat again now and then; change only when the votes for another wave outweigh."""
        assert self._subject
        subject = self._subject
        if self._context.is_live and (longer := self._naming_view()):
            view, train = longer, track(longer, subject.beat, self._r_in(longer), subject.r_offset_s)[0]
        if self._context.taught or len(train.anchors) < 5:
            return False
        naming, seen_s = (
            naming_of(view, train, subject.beat.level, subject.r_offset_s),
            view.axes.length / view.rate_hz,
        )
        agrees = abs(naming.offsets_s["AO"] - subject.systole.offsets_s["AO"]) < _OTHER_WAVE_S
        self._support = min(
            self._support + (1 if agrees else -1) * naming.systole_confidence * seen_s, _NAMING_S
        )
        self._check_s = self._done_s + (
            min(self._done_s - self._began_s, _LONGEST_CHECK_S) if agrees else seen_s / 2
        )
        found = Found(subject.beat, train.samples, train.matches)
        return self._support < 0 and self._name(view, found, subject.r_offset_s)

    def _are_beats(self, view: View, train: Train) -> NDArray[np.bool_]:
        """A poor match is kept among good ones, where the rhythm or the ECG vouches for it."""
        assert self._subject
        shares = train.matches / self._subject.beat.level
        least = self._settings.least_match
        is_kept = np.where(
            train.is_gated,
            dsp.moving_mean(shares, 15) > least / 3,
            (running_median(shares, 3) > least) | (shares > 0.85),
        )
        is_kept &= ~view.is_dead(train.samples)
        if self._site.main.info.raw_limits:
            main = self._site.main
            first, stop = (main.clip(main.index_at(view.axes.time_at(i))) for i in (0, view.axes.length))
            pinned, reach = at_limits(main, first, stop), round(0.1 * main.rate_hz)
            if pinned.any():
                samples = np.rint(
                    (view.axes.time_at(train.anchors) - main.time_at(first)) * main.rate_hz
                ).astype(int)
                is_kept &= dsp.windows(pinned, samples, reach, reach).mean(axis=1) < 0.3
        return np.asarray(is_kept)

    def _silences(self, beats_s: Floats, end_s: float) -> list[Span]:
        """Stretches too long for any heart to leave without a beat."""
        edges_s = [self._last_beat_s, *beats_s.tolist(), end_s]
        spans = []
        for index, (start_s, stop_s) in enumerate(zip(edges_s, edges_s[1:], strict=False)):
            if stop_s - start_s > LONGEST_PERIOD_S + 0.5:
                is_open = index == len(edges_s) - 2
                first_s = start_s + 0.6 * (start_s > self._began_s)
                spans.append(
                    Span(first_s, stop_s - 0.2 * (not is_open), NOISE, self._site.main.name, self._reason)
                )
        return spans

    def _remark(self, found: Layer, view: View) -> None:
        assert self._subject
        name = self._site.main.name
        if self._subject.naming.looks_inverted:
            found.note(f"The wave of {name} looks inverted. Check the declared axes, or invert the channel.")
        low, high = dsp.usable_band(self._settings.band_hz, self._site.main.rate_hz)
        if (low, high) != self._settings.band_hz:
            found.note(
                f"At {self._site.main.rate_hz:g} Hz the SCG band is narrowed to {low:.3g}-{high:.3g} Hz."
            )

"""The beat in hand, and going from beat to beat."""

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal

from app.window.annotating.doubts import find_doubts
from app.window.jobs import Jobs
from app.window.shell import Shell
from processing.annotation import edits
from processing.annotation.queue import Beats, beats_of
from processing.cycles import LONGEST_CYCLE_S, TYPICAL_R_TO_AO_S
from processing.errors import no_progress
from processing.model import Edit, Floats, Layer, LayerKind, Mark
from processing.model.labels import DIASTOLIC, ECG_LABELS
from processing.model.layer import Track

AT_ONCE_S = 3600.0
"""The longest stretch that one key or edit works through while the window waits."""

_NEAR_S = 6.0
_KEPT_S = 30.0
_TYPICAL_R_TO_MO_S = 0.45
_TYPICAL_R_TO_T_S = 0.28


class _Kept(NamedTuple):
    sources: list[Track]
    channel: str
    start_s: float
    end_s: float
    beats: Beats


class Review(QObject):
    placed = pyqtSignal(object)
    """The rater placed or moved this mark."""

    def __init__(self, shell: Shell) -> None:
        super().__init__(shell)
        self._shell, self._workspace, self._view, self._editor = (
            shell,
            shell.workspace,
            shell.view,
            shell.editor,
        )
        self.label = "AO"
        self._channel = ""
        self._kept: _Kept | None = None
        self._visited: list[float] = []
        bind, workspace = shell.commands.bind, shell.workspace
        self._jobs = Jobs(self)
        self._jobs.failed.connect(shell.fail)
        workspace.closing.connect(self._jobs.stop)
        # A search that ends late must not take away the beat that the rater has turned to.
        for change in (workspace.layers_changed, workspace.beat_changed):
            change.connect(self._jobs.cancel)
        for name, step in (("previous", -1), ("next", 1)):
            bind(f"{name}_beat", partial(self.step, step), workspace.needs_signal, workspace.needs_layer)
            bind(f"{name}_doubt", partial(self._visit, step), workspace.needs_session, workspace.needs_layer)
        bind("accept", lambda: self._settle(edits.accept), shell.editor.needs_rater, self._needs_stretch)
        bind("reject", lambda: self._settle(edits.reject), shell.editor.needs_rater, self._needs_stretch)
        workspace.opened.connect(lambda: self._visited.clear())
        shell.beat_wanted.connect(self.take)
        shell.editor.stepped.connect(self._show_edit)
        self._view.window_changed.connect(self._keep_in_view)
        for change in (workspace.beat_changed, self._view.selection_changed):
            change.connect(shell.commands.refresh)

    @property
    def channel(self) -> str:
        """The SCG channel being marked: the one last clicked, or else the first in view."""
        names = [lane.channel.name for lane in self._view.lanes if lane.kind == "scg"]
        return self._channel if self._channel in names else next(iter(names), "")

    @property
    def layer(self) -> Layer:
        return self._editor.layer or self._workspace.layer or Layer()

    def beats(self, start_s: float, end_s: float) -> Beats:
        """The beats of a window, and perhaps some more: one key asks many times, so the last are kept."""
        own, guide, channel = self.layer, self._guide(), self.channel
        sources = [*own.tracks.values(), *(guide.tracks.values() if guide else ())]
        if kept := self._kept:
            is_same = len(sources) == len(kept.sources) and all(map(operator.is_, sources, kept.sources))
            if is_same and channel == kept.channel and kept.start_s <= start_s and end_s <= kept.end_s:
                return kept.beats
        start_s, end_s = start_s - _KEPT_S, end_s + _KEPT_S
        beats = beats_of(own, guide, channel, start_s - _NEAR_S, end_s + _NEAR_S)
        if end_s - start_s < 10 * _KEPT_S:
            self._kept = _Kept(sources, channel, start_s, end_s, beats)
        return beats

    def finder(self) -> Callable[[], Beats]:
        """Finds every beat of the recording as it is now, on any thread."""
        return partial(beats_of, self.layer.copy(), self._guide(), self.channel, -np.inf, np.inf)

    def onsets_s(self, start_s: float = -np.inf, end_s: float = np.inf) -> Floats:
        onsets_s = self.beats(start_s, end_s).onsets_s
        return onsets_s[slice(*onsets_s.searchsorted((start_s, end_s)))]

    def stretch(self) -> tuple[float, float] | None:
        """Of the beat in hand."""
        beat_s = self._workspace.beat_s
        return None if beat_s is None else self._beat_at(beat_s)[1]

    def take(self, time_s: float) -> None:
        """Make the beat at a time the beat in hand."""
        self._workspace.beat_s = self._beat_at(time_s)[0]
        self._workspace.beat_changed.emit()

    def go_to(self, time_s: float) -> None:
        """Take a beat and bring it into view. While annotating, the view turns a page only when it must."""
        self.take(time_s)
        view, (start_s, end_s) = self._view, self._beat_at(time_s)[1]
        if not self._editor.layer:
            view.centre_on(time_s)
        elif start_s < view.start_s or end_s > view.end_s:
            lead_s = min(0.15 * view.width_s, max(view.width_s - (end_s - start_s), 0) / 2)
            view.go_to(start_s - lead_s if start_s > view.start_s else end_s + lead_s - view.width_s)

    def step(self, direction: int) -> bool:
        here_s = self._here_s()
        for reach_s in (_NEAR_S, AT_ONCE_S, np.inf):
            onsets = self.onsets_s(here_s - reach_s, here_s + reach_s)
            ahead = onsets[direction * (onsets - here_s) > 0.1][::direction]
            if len(ahead):
                self.go_to(float(ahead[0]))
                return True
        return False

    def place(self, label: str, channel: str, time_s: float, moved: Mark | None = None) -> None:
        mark = Mark(time_s, label, channel)
        mark = mark if moved else edits.on_its_beat(self.layer, mark)
        time_s = edits.time_in_beat(mark)
        if label not in ECG_LABELS and any(
            lane.kind == "scg" and lane.channel.name == channel for lane in self._view.lanes
        ):
            self._channel = channel
        lead_s = _TYPICAL_R_TO_MO_S if label in DIASTOLIC else TYPICAL_R_TO_AO_S
        if label in ECG_LABELS:
            lead_s = _TYPICAL_R_TO_T_S if label.startswith("T") else 0.0
        edit = edits.place(self.layer, mark, self._beat_at(time_s, lead_s)[1], moved)
        if edit and label in ("AO", "R"):
            # The mark may start a beat of its own, which then is the stretch that was reviewed.
            after = self.layer.copy()
            after.apply(edit)
            beats = beats_of(after, self._guide(), self.channel, time_s - _NEAR_S, time_s + _NEAR_S)
            if (index := int(beats.holding(np.array([time_s]))[0])) >= 0:
                edit = edits.place(self.layer, mark, beats.stretch(index), moved)
        self._editor.apply(edit)
        self.take(time_s)
        self.placed.emit(mark)

    def resume(self) -> None:
        """Go to where the rater stopped: the beat after the last one settled, or the one last changed."""
        edit = self._editor.last_edit
        time_s = _time_of(edit) if edit else None
        if edit and time_s is not None:
            self.go_to(time_s)
            if edit.description in ("accept", "not identifiable"):
                self.step(1)
        else:
            self._take_first_in_view()

    def _guide(self) -> Layer | None:
        """The automatic layer whose beats the rater steps through, besides their own."""
        layers, own = self._workspace.layers, self.layer
        if own.kind != LayerKind.MANUAL:
            return None
        automatic = [layer for layer in layers.values() if layer.kind == LayerKind.AUTOMATIC]
        return layers.get(own.meta.get("copied_from", "")) or next(reversed(automatic), None)

    def _beat_at(self, time_s: float, lead_s: float = 0.0) -> tuple[float, tuple[float, float]]:
        """Onset and stretch of the beat at a time. Where none is known, one is assumed `lead_s` earlier."""
        beats = self.beats(time_s - _NEAR_S, time_s + _NEAR_S)
        index = int(beats.holding(np.array([time_s]))[0])
        if index < 0:
            beats, index = Beats.around(np.array([time_s - lead_s])), 0
        return float(beats.onsets_s[index]), beats.stretch(index)

    def _here_s(self) -> float:
        view, beat_s = self._view, self._workspace.beat_s
        is_in_hand = beat_s is not None and (self._editor.layer or view.start_s <= beat_s <= view.end_s)
        return beat_s if beat_s is not None and is_in_hand else view.start_s + view.width_s / 2

    def needs_short_selection(self) -> str:
        start_s, end_s = self._view.selection_s or (0.0, 0.0)
        return "Select an hour or less." if end_s - start_s > AT_ONCE_S else ""

    def _needs_stretch(self) -> str:
        has_one = self._view.selection_s or self._workspace.beat_s is not None
        return self.needs_short_selection() if has_one else "Click a beat, or select a stretch, first."

    def _settle(self, decide: Callable[[Layer, edits.Stretch], Edit]) -> None:
        selection = self._view.selection_s
        stretch = selection or self.stretch()
        assert stretch
        self._editor.apply(decide(self.layer, stretch))
        if selection:
            self._view.select(None)
            self.take(selection[1])
        if not self.step(1):
            self._shell.messages.tell("That was the last beat. Every edit is saved.")

    def _visit(self, direction: int) -> None:
        if queue := self._workspace.queue:
            self._visit_queue(queue, direction)
            return
        guide = None if self._workspace.blind_to_all_but else self._guide()
        work = partial(find_doubts, self.layer.copy(), guide, self.channel, self.finder())
        if self._workspace.recording.duration_s <= AT_ONCE_S:
            self._go_to_doubt(direction, *work(no_progress))
        elif not self._jobs.is_busy:
            self._shell.statusBar().showMessage("Looking for doubtful beats…", 2000)
            self._jobs.run(
                "Looking for doubtful beats", work, lambda found: self._go_to_doubt(direction, *found)
            )

    def _go_to_doubt(self, direction: int, beats: Beats, reasons: dict[int, str]) -> None:
        here_s = self._here_s()
        ordered = sorted(reasons)[::direction]
        ahead = [index for index in ordered if direction * (beats.onsets_s[index] - here_s) > 0.1] or ordered
        if not ahead:
            self._shell.messages.tell("No doubtful beat is left.")
            return
        self.go_to(float(beats.onsets_s[ahead[0]]))
        self._shell.statusBar().showMessage(
            f"Doubtful beat {sorted(reasons).index(ahead[0]) + 1} of {len(reasons)}: {reasons[ahead[0]]}",
            8000,
        )

    def _visit_queue(self, queue: list[float], direction: int) -> None:
        """Each beat once, in the queue's order, however the queue changes as beats are mended."""
        if direction < 0:
            self._visited = self._visited[:-1] or queue[:1]
        else:
            times_s, is_seen = np.array(queue), np.isin(queue, self._visited)
            for seen_s in self._visited:
                # Only what lies close to a visited time can be in its beat.
                near = np.flatnonzero(~is_seen & (np.abs(times_s - seen_s) < LONGEST_CYCLE_S))
                if len(near):
                    beats = self.beats(seen_s - _NEAR_S, seen_s + _NEAR_S)
                    places = beats.holding(np.append(times_s[near], seen_s))
                    is_seen[near] = (places[:-1] == places[-1]) & (places[-1] >= 0)
            self._visited = queue[:1] if is_seen.all() else [*self._visited, queue[int(np.argmin(is_seen))]]
        self._shell.show_beat(self._visited[-1])

    def _show_edit(self, edit: Edit) -> None:
        if (time_s := _time_of(edit)) is not None:
            self.go_to(time_s)

    def _keep_in_view(self) -> None:
        """Enter must never accept a beat that cannot be seen."""
        stretch = self.stretch() if self._editor.layer else None
        if self._editor.layer and not (
            stretch and stretch[1] > self._view.start_s and stretch[0] < self._view.end_s
        ):
            self._take_first_in_view()

    def _take_first_in_view(self) -> None:
        view = self._view
        onsets = self.onsets_s(view.start_s, min(view.end_s, view.start_s + 60))
        self._workspace.beat_s = float(onsets[0]) if len(onsets) else None
        self._workspace.beat_changed.emit()


def _time_of(edit: Edit) -> float | None:
    """Where an edit happened; nowhere for one that reaches over many beats."""
    times = [edits.time_in_beat(mark) for mark in edit.added + edit.removed]
    if times:
        return float(np.median(times)) if max(times) - min(times) < 3 else None
    # The one edge that moved tells which beat joined a reviewed stretch.
    edges = [
        {time_s for span in spans for time_s in span[:2]} for spans in (edit.spans_added, edit.spans_removed)
    ]
    moved = sorted(edges[0] ^ edges[1])
    return (moved[0] + moved[-1]) / 2 if moved else None

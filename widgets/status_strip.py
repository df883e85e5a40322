"""Whether samples are being saved, where, and how many were lost."""

from PyQt6.QtWidgets import QHBoxLayout, QWidget

from widgets.text import clock, plain_label
from widgets.theme import colours


class StatusStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.state, self.facts, self.lost = plain_label(), plain_label(), plain_label()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(16)
        for label in (self.state, self.facts, self.lost):
            layout.addWidget(label)

    def show_text(self, text: str) -> None:
        self._show("", "", text, None)

    def show_preview(self, rate_hz: float, lost: int) -> None:
        self._show("PREVIEW, not saved", colours().caution, f"{rate_hz:.1f} Hz", lost)

    def show_recording(
        self, seconds: float, name: str, size_bytes: int, rate_hz: float, lost: int, disk_left_s: float | None
    ) -> None:
        facts = [
            name if len(name) < 40 else f"{name[:24]}…{name[-12:]}",
            f"{size_bytes / 1e6:.1f} MB",
            f"{rate_hz:.1f} Hz",
        ]
        if disk_left_s is not None:
            facts.append(
                f"disk {disk_left_s / 3600:.0f} h"
                if disk_left_s > 7200
                else f"disk {disk_left_s / 60:.0f} min"
            )
        self._show(f"● REC {clock(seconds)}", colours().bad, "     ".join(facts), lost)

    def _show(self, state: str, colour: str, facts: str, lost: int | None) -> None:
        alarm = f"color: {colours().bad}; font-weight: bold" if lost else ""
        badge = f"background: {colour}; color: {colours().paper}; font-weight: bold; padding: 1px 8px"
        for label, text, style in (
            (self.state, state, badge if state else ""),
            (self.facts, facts, ""),
            (self.lost, "" if lost is None else f"{lost} lost", alarm),
        ):
            label.setText(text)
            label.setVisible(bool(text))
            if label.styleSheet() != style:
                label.setStyleSheet(style)

"""The warning lamp: its level in words and colour, why, and what it is not."""

from PyQt6.QtCore import QRect, QSize, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PyQt6.QtWidgets import QAbstractButton, QSizePolicy

from processing.model.labels import NO_READING
from widgets.text import plain_tip
from widgets.theme import colours
from widgets.warning.levels import ALARMS, CAVEAT, level_colour, level_text

_TEXT_PX = 260


class WarningLamp(QAbstractButton):
    def __init__(self) -> None:
        super().__init__()
        self.level, self.why = "", ""
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.show_level(NO_READING, "")

    def show_level(self, level: str, why: str) -> None:
        if (level, why) != (self.level, self.why):
            self.level, self.why = level, why
            said = f"Early warning: {level}" + (f" ({why})" if why else "")
            self.setAccessibleName(said)
            self.setToolTip(plain_tip(f"{said}\nA {CAVEAT}. A click opens the log."))
            self.update()

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint() + QSize(_TEXT_PX, 0)

    def minimumSizeHint(self) -> QSize:
        width = QFontMetrics(self._font(1.2, True)).horizontalAdvance(level_text(NO_READING)) + 14
        return QSize(width, 2 * QFontMetrics(self._font(0.85)).height())

    def _font(self, scale: float, is_bold: bool = False) -> QFont:
        font = self.font()
        font.setPointSizeF(scale * font.pointSizeF())
        font.setBold(is_bold)
        return font

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, theme, colour = QPainter(self), colours(), QColor(level_colour(self.level))
        box = QRect(0, 0, self.minimumSizeHint().width(), self.height()).adjusted(1, 1, -1, -1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(colour)
        painter.setBrush(colour if self.level in ALARMS else QColor(theme.paper))
        painter.drawRoundedRect(box, 4, 4)
        painter.setPen(QColor(theme.paper) if self.level in ALARMS else colour)
        painter.setFont(self._font(1.2, True))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, level_text(self.level))
        painter.setFont(self._font(0.85))
        metrics, left = painter.fontMetrics(), box.right() + 7
        for row, (text, ink) in enumerate(((self.why or "early warning", theme.ink), (CAVEAT, theme.faint))):
            painter.setPen(QColor(ink))
            shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, self.width() - left)
            painter.drawText(left, row * metrics.height() + metrics.ascent(), shown)

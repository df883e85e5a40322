"""The early warning's levels as spans, live or offline."""

from processing.detector import Context, Cursor
from processing.model import Layer
from processing.warning.monitor import Monitor


class WarningDetector:
    def __init__(self, context: Context) -> None:
        self._context, self._cursor = context, Cursor(3.0)
        self._monitor = Monitor(context.settings.warning)

    def advance(self, until_s: float, is_final: bool) -> Layer:
        stretch = self._cursor.take(until_s, is_final)
        return Layer(spans=self._monitor.take(self._context.recent, *stretch)[1] if stretch else [])

"""Choosing a source, connecting it and letting it go."""

from functools import partial

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtWidgets import QComboBox

from app.acquisition.live import Acquisition
from app.acquisition.sources import make_source
from app.window.pickers import pick_file
from app.window.shell import Shell
from storage.readers import file_filter

_SOURCES = {
    "Simulated: rest": "sim",
    "Simulated: gentle motion": "sim:gentle motion",
    "Simulated: walking": "sim:walking",
    "Simulated: running": "sim:running",
    "Simulated: all four in turn": "sim:protocol",
    "Replay a file…": "replay",
}


class Connector(QObject):
    connecting = pyqtSignal(Acquisition)
    """Sent before the acquisition starts, so that none of its news is missed."""

    def __init__(self, shell: Shell) -> None:
        super().__init__(shell)
        self._shell, self._workspace = shell, shell.workspace
        self.source = QComboBox(focusPolicy=Qt.FocusPolicy.NoFocus)
        self.source.addItems(_SOURCES)
        shell.toolbar.addWidget(self.source)
        shell.toolbar.addAction(shell.commands["connect"])
        shell.commands.bind("connect", self._toggle_connection, shell.workspace.needs_idle)
        shell.commands.bind("demo", partial(self.connect_to, "sim"), shell.workspace.needs_idle)
        shell.workspace.state_changed.connect(self._show_state)
        self._show_state()

    def connect_to(self, source: str) -> None:
        live = Acquisition(make_source(source), self._workspace.settings, self)
        live.warned.connect(self._shell.messages.warn)
        live.failed.connect(self._shell.fail)
        live.ended.connect(partial(self._end, live))
        self.connecting.emit(live)
        self._shell.messages.clear()
        self._workspace.show_live(live)
        live.start()

    def _toggle_connection(self) -> None:
        source = _SOURCES[self.source.currentText()]
        if self._workspace.live:
            self._workspace.close()
        elif source == "replay":
            pick_file(self._shell, "Replay", file_filter(), lambda path: self.connect_to(f"replay:{path}"))
        else:
            self.connect_to(source)

    def _end(self, live: Acquisition) -> None:
        if self._workspace.live is live:
            self._workspace.close()
            self._shell.messages.tell(f"The source has ended: {live.source.title}")

    def _show_state(self) -> None:
        is_live = bool(self._workspace.live)
        self._shell.commands["connect"].setText("Dis&connect" if is_live else "&Connect")
        self.source.setEnabled(not is_live)
        self.source.setToolTip("Disconnect to choose another source." if is_live else "The source to connect")

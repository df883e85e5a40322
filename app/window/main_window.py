"""The window: its frame, and a controller for each task."""

from pathlib import Path

from PyQt6.QtCore import QByteArray, QSize, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QMessageBox

from app.window.analysis import Analyser
from app.window.annotating.beat_dock import BeatDock
from app.window.annotating.mode import Annotator
from app.window.annotating.review import Review
from app.window.annotating.stack import StackPanel
from app.window.beats import BeatsPanel
from app.window.calibration import Calibrator
from app.window.cohort.analysing import FolderAnalysis
from app.window.cohort.stepping import FolderSteps
from app.window.combinations import CombinationsPanel
from app.window.compare import ComparePanel
from app.window.display import Display
from app.window.exercise.recovery import RecoveryPanel
from app.window.exercise.trends import TrendsPanel
from app.window.exporting import Exporting
from app.window.files import Files
from app.window.layer_files import LayerFiles
from app.window.navigation import Navigation
from app.window.pickers import confirm
from app.window.pictures import Pictures
from app.window.posture.display import PostureDisplay
from app.window.posture.mounting import Mounting
from app.window.preferences import preferences
from app.window.raters import RatersPanel
from app.window.recording import Operator
from app.window.reporting import Reporting
from app.window.rigs import RigEditor
from app.window.shell import Shell
from app.window.sound_table import SoundTablePanel
from app.window.spectrum import SpectrumPanel
from app.window.study import Studies
from app.window.warning.indicator import Indicator
from app.window.warning.limits import Limits
from app.window.warning.panel import WarningsPanel
from processing.version import RESEARCH_NOTICE, __version__
from widgets.dialogs.keys import KeysDialog
from widgets.theme import DARK, apply_theme, colours

_PREFERRED_SIZE = QSize(1366, 768)
# The title bar and borders, whose size is not known before the window shows.
_FRAME_SIZE = QSize(16, 40)


class MainWindow(Shell):
    def __init__(self) -> None:
        super().__init__()
        self.files = Files(self)
        self.exporting = Exporting(self)
        self.reporting = Reporting(self)
        self.operator = Operator(self, self.files)
        self.calibrator = Calibrator(self)
        self.display = Display(self)
        self.operator.lamps.changed.connect(self.display.channels.show_lamps)
        self.navigation = Navigation(self)
        self.analyser = Analyser(self)
        self.beats = BeatsPanel(self)
        self.review = Review(self)
        self.annotator = Annotator(self, self.review, self.analyser)
        self.beat_dock = BeatDock(self, self.review)
        self.annotator.marking.changed.connect(self.beat_dock.view.update)
        self.stack = StackPanel(self, self.review)
        self.compare = ComparePanel(self)
        self.layer_files = LayerFiles(self)
        self.pictures = Pictures(self)
        self.raters = RatersPanel(self)
        self.studies = Studies(self)
        self.folder_analysis = FolderAnalysis(self, self.files)
        self.folder_steps = FolderSteps(self, self.files, self.analyser)
        self.combinations = CombinationsPanel(self)
        self.sound_table = SoundTablePanel(self)
        self.spectrum = SpectrumPanel(self)
        self.trends = TrendsPanel(self)
        self.recovery = RecoveryPanel(self)
        self.warnings = WarningsPanel(self)
        self.mounting = Mounting(self, self.analyser)
        self.posture = PostureDisplay(self)
        self.indicator = Indicator(self)
        self.limits = Limits(self)

        self.commands.bind("quit", self.close)
        self.commands.bind("edit_rigs", lambda: RigEditor(self))
        self.commands.bind("dark", self._switch_theme)
        self.commands.bind("keys", lambda: KeysDialog(self, self.commands.help()).show())
        self.commands.bind("about", self._about)
        self.commands["dark"].setChecked(colours() is DARK)
        self.commands.refresh()
        self.setAcceptDrops(True)
        self.view.setAcceptDrops(False)
        self.resize(_PREFERRED_SIZE.boundedTo(self.screen().availableSize() - _FRAME_SIZE))
        self.restoreGeometry(preferences().value("geometry", QByteArray(), QByteArray))
        self.restoreState(preferences().value("layout", QByteArray(), QByteArray))
        self.put_docks_away()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self.workspace.is_recording:
            event.ignore()
            confirm(
                self, "A recording is running. Stop it, save it and quit?", "Stop and quit", self.shut_down
            )
            return
        self.workspace.close()
        self.folder_analysis.jobs.stop()
        self.folder_steps.jobs.stop()
        self.indicator.alerts.close()
        self.bring_docks_back()
        preferences().setValue("geometry", self.saveGeometry())
        preferences().setValue("layout", self.saveState())

    def shut_down(self) -> None:
        """Save whatever is open and close, without asking."""
        self.workspace.close()
        self.close()

    def leave_soon(self) -> None:
        """Shut down once the work at hand is done, as a signal handler must."""
        QTimer.singleShot(0, self.shut_down)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.files.open(next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()))

    def _switch_theme(self) -> None:
        is_dark = self.commands["dark"].isChecked()
        preferences().setValue("dark", is_dark)
        apply_theme(is_dark)
        self.view.restyle()
        self.workspace.layers_changed.emit()

    def _about(self) -> None:
        text = f"Precordia {__version__}\n\n{RESEARCH_NOTICE}\n\nFree software under the GNU GPL, version 3."
        QMessageBox(QMessageBox.Icon.NoIcon, "About Precordia", text, parent=self).open()

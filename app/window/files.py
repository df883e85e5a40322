"""Opening, describing and closing sessions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from app.window.pickers import pick_file, pick_folder
from app.window.preferences import preferences, sessions_folder
from app.window.shell import Shell
from storage.library import open_as_session
from storage.readers import file_filter
from storage.session import Session
from widgets.dialogs.details import DetailsDialog


class Files(QObject):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell)
        self._shell, self._workspace = shell, shell.workspace
        bind, workspace = shell.commands.bind, shell.workspace
        bind("open", partial(pick_file, shell, "Open", file_filter(), self.open), workspace.needs_idle)
        bind("details", self._edit_details, workspace.needs_writable)
        bind("sessions_folder", partial(pick_folder, shell, "Keep new sessions in", self._set_folder))
        bind("close", workspace.close, workspace.needs_signal, workspace.needs_idle)
        workspace.opened.connect(self._show_title)
        self._show_title()

    def open(self, path: Path, then: Callable[[], object] | None = None) -> None:
        if reason := self._workspace.needs_idle():
            self._shell.messages.warn(reason)
            return
        # Closed first, or opening the same session again would find it in use.
        self._workspace.close()
        work = partial(open_as_session, path, sessions_folder())
        self._shell.jobs.run("Opening", work, partial(self._show, path, then), Session.close)

    def _show(self, path: Path, then: Callable[[], object] | None, session: Session) -> None:
        messages = self._shell.messages
        if then is None:
            messages.clear()
        self._workspace.show_session(session)
        if session.path.resolve() != path.resolve():
            messages.tell(f"{path.name} stays unchanged. Marks are kept in {session.path}")
        for note in filter(None, [*session.recording.notes, session.read_only_reason]):
            messages.warn(note)
        if then:
            then()

    def _show_title(self) -> None:
        session, live = self._workspace.session, self._workspace.live
        name = session.path.name if session else live.source.title if live else ""
        state = " (view only)" if session and session.read_only_reason else ""
        self._shell.setWindowTitle(f"{name}{state} – Precordia" if name else "Precordia")

    def _edit_details(self) -> None:
        session = self._workspace.session
        dialog = DetailsDialog(self._shell, session.recording.details)

        def store() -> None:
            session.set_details(dialog.details())
            self._workspace.signals_changed.emit()

        dialog.ask(store)

    def _set_folder(self, folder: Path) -> None:
        preferences().setValue("sessions_folder", str(folder))
        self._shell.messages.tell(f"New sessions go to {sessions_folder()}")

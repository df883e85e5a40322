"""Exporting results and signals."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from app.batch import result_paths, write_results
from app.window.pickers import confirm, pick_folder
from app.window.shell import Shell


class Exporting(QObject):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell)
        self._shell, self._workspace = shell, shell.workspace
        bind, workspace, needs_free = shell.commands.bind, shell.workspace, shell.jobs.needs_free
        export = partial(pick_folder, shell, "Export to", self._ask_to_export)
        bind("export_results", export, workspace.needs_session, workspace.needs_layer, needs_free)

    def _ask_to_export(self, folder: Path) -> None:
        stem = self._workspace.session.path.stem
        export = partial(self._export, folder, stem)
        if any(path.exists() for path in result_paths(folder, stem)):
            confirm(self._shell, f"Replace the results for {stem} in {folder}?", "Replace", export)
        else:
            export()

    def _export(self, folder: Path, stem: str) -> None:
        recording, layer = self._workspace.session.recording, self._workspace.layer.copy()
        work = partial(write_results, folder, stem, recording, layer, self._workspace.settings)
        text = f"Saved the marks, spans, beats and summary of '{layer.name}' in {folder}"
        self._shell.jobs.run("Exporting", work, lambda _: self._shell.messages.tell(text))

"""Making and changing the user's rigs."""

from dataclasses import replace

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QApplication

from app.rigs import delete_rig, is_preset, load_rig, rig_files, save_rig
from app.window.pickers import confirm
from app.window.shell import Shell
from processing.errors import InputError, describe
from processing.model.recording import unique_name
from processing.model.rig import Rig
from widgets.dialogs.form import sentence
from widgets.dialogs.rig import RigDialog


class RigEditor(QObject):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell)
        self._shell = shell
        shell.commands.bind("edit_rigs", self.edit)

    def edit(self, name: str = "") -> None:
        recording = self._shell.workspace.recording
        # Over the dialog that asked for it, which would otherwise block it.
        dialog = RigDialog(QApplication.activeModalWidget() or self._shell)
        self._list(dialog, name or (recording.details.rig if recording else ""))
        dialog.choice.activated.connect(lambda: self._show(dialog))
        dialog.delete.clicked.connect(
            lambda: confirm(
                dialog,
                f"Delete the rig '{dialog.choice.currentData()}'?",
                "Delete",
                lambda: self._delete(dialog),
            )
        )
        dialog.ask(lambda: self._save(dialog))
        dialog.choice.setFocus()

    def _list(self, dialog: RigDialog, chosen: str) -> None:
        dialog.choice.clear()
        for name in rig_files():
            dialog.choice.addItem(f"{name} (preset)" if is_preset(name) else name, name)
        dialog.choice.addItem("An empty rig", "")
        dialog.choice.setCurrentIndex(max(dialog.choice.findData(chosen), 0) if chosen else 0)
        self._show(dialog)

    def _show(self, dialog: RigDialog) -> None:
        name = dialog.choice.currentData()
        is_own = bool(name) and not is_preset(name)
        dialog.delete.setEnabled(is_own)
        dialog.delete.setToolTip("" if is_own else "Only your own rigs can be deleted.")
        new_name = unique_name(f"my {name or 'rig'}", rig_files())
        try:
            dialog.show_rig(replace(load_rig(name) if name else Rig(), name=name if is_own else new_name))
        except (InputError, OSError) as error:
            dialog.show_rig(Rig(new_name))
            _complain(dialog, error)

    def _save(self, dialog: RigDialog) -> None:
        # Taking the focus ends the editing of a cell, whose text would otherwise be lost.
        dialog.ok.setFocus()
        rig = dialog.rig()
        path = save_rig(rig, replacing=dialog.choice.currentData())
        self._shell.messages.tell(f"Saved {path}. It applies from the next connection.")

    def _delete(self, dialog: RigDialog) -> None:
        name = dialog.choice.currentData()
        try:
            delete_rig(name)
        except OSError as error:
            _complain(dialog, error)
        else:
            self._list(dialog, "")


def _complain(dialog: RigDialog, error: Exception) -> None:
    dialog.problem.setText(sentence(describe(error)))
    dialog.problem.show()

"""The table of beats."""

from functools import partial

import numpy as np
from PyQt6.QtWidgets import QComboBox

from app.window.panel import Panel
from app.window.shell import Shell
from processing.beats import TITLES, Table, beat_table
from widgets.table_view import TableView


class BeatsPanel(Panel):
    def __init__(self, shell: Shell) -> None:
        self.table = TableView()
        super().__init__(shell, "Beats", self.table)
        shell.toolbar.addSeparator()
        shell.toolbar.addAction(self.dock.toggleViewAction())
        self.site = QComboBox(toolTip="The SCG site whose beats are listed. The export holds every site.")
        self.site.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.site.hide()
        self.site.activated.connect(lambda: self._show_site())
        self.table.header.insertWidget(1, self.site)
        self._name = ""
        self._every_site: Table = {}
        self.table.row_chosen.connect(self._go_to)
        self.table.export_wanted.connect(lambda: shell.export_table("beats", self._every_site))

    def update_content(self) -> None:
        workspace = self.workspace
        if reason := workspace.needs_session() or workspace.needs_layer():
            self.table.show_table({}, caption=reason)
            self.site.hide()
            return
        layer = workspace.layer.copy()
        work = partial(beat_table, workspace.session.recording, layer, workspace.settings)
        self.compute(work, partial(self._show, layer.name))

    def _show(self, name: str, table: Table) -> None:
        self._name, self._every_site, chosen = name, table, self.site.currentText()
        self.site.clear()
        self.site.addItems(list(dict.fromkeys(table["channel"])))
        self.site.setCurrentText(chosen)
        self.site.setVisible(self.site.count() > 1)
        self._show_site()

    def _show_site(self) -> None:
        name, rows = self._name, self._every_site["channel"] == self.site.currentText()
        table = {column: values[rows] for column, values in self._every_site.items()}
        titles = {
            column: title
            for column, title in TITLES.items()
            if table[column].dtype.kind != "f" or np.isfinite(table[column]).any()
        }
        self.table.show_table(
            table, titles, f"{len(table['beat'])} beats in '{name}'. A click goes to the beat."
        )

    def _go_to(self, row: int) -> None:
        self.shell.show_beat(float(self.table.table["time_s"][row]))

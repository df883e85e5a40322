"""Rebuilds undo and redo from a layer's stored history, so that both outlive the window."""

import json
from typing import NamedTuple

from processing.model import Edit
from processing.model.layer import REDO, UNDO


class Stacks(NamedTuple):
    undo: list[Edit]
    redo: list[Edit]


def stacks_of(history: list[str]) -> Stacks:
    undo: list[Edit] = []
    redo: list[Edit] = []
    for entry in map(json.loads, history):
        if entry["description"].startswith(UNDO) and undo:
            redo.append(undo.pop())
        elif entry["description"].startswith(REDO) and redo:
            undo.append(redo.pop())
        else:
            undo.append(Edit.from_dict(entry))
            redo.clear()
    return Stacks(undo, redo)

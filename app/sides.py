"""Finds the layer that a side of a comparison names: a marks CSV, or `FILE.h5:LAYER`."""

import os
from pathlib import Path

from processing.errors import InputError
from processing.model import Layer, LayerKind
from storage.readers import open_recording
from storage.readers.marks import read_layer
from storage.readers.session import is_session


def split_side(side: str | Path) -> tuple[Path, str]:
    """The file and the layer's name. Either may hold colons, so the longest start that is a file wins."""
    text = str(side)
    for end in (len(text), *(index for index in reversed(range(len(text))) if text[index] == ":")):
        # Unlike Path.is_file, this takes a name that is too long for a file as a no.
        if os.path.isfile(text[:end]):  # noqa: PTH113
            return Path(text[:end]), text[end + 1 :]
    if os.path.isdir(text):  # noqa: PTH112
        raise InputError(f"{text} is a folder; name a marks CSV or FILE.h5:LAYER")
    file, suffix, _ = text.partition(".h5:")
    raise InputError(f"{file}{suffix.rstrip(':')} does not exist; check the name")


def read_side(side: str | Path) -> Layer:
    """A session is opened for viewing only. The name may be left off where it has one layer of marks."""
    path, name = split_side(side)
    if not name and not is_session(path):
        return read_layer(path)
    with open_recording(path) as recording:
        layers = recording.layers
        marked = [key for key, layer in layers.items() if layer.kind != LayerKind.EVENTS]
        if name in layers or (not name and len(marked) == 1):
            return layers[name or marked[0]].copy()
    if not layers:
        raise InputError(f"{path} has no layers; analyse or annotate it first")
    problem = f"{path} has no layer '{name}'" if name else f"name a layer, as in {path}:LAYER"
    raise InputError(f"{problem}; the layers are {', '.join(map(repr, layers))}")

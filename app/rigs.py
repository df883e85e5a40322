"""Finds rigs by name, among the presets and the user's own."""

import os
import re
from pathlib import Path

from platformdirs import user_config_path

from processing.errors import InputError
from processing.model.rig import Rig
from resources import RIGS
from storage.rigs import read_rig, write_rig


def rigs_folder() -> Path:
    return Path(os.environ.get("PRECORDIA_RIGS") or user_config_path("Precordia", appauthor=False) / "rigs")


def rig_files() -> dict[str, Path]:
    """By name: the presets, then the user's."""
    return {path.stem: path for folder in (RIGS, rigs_folder()) for path in sorted(folder.glob("*.toml"))}


def load_rig(name_or_file: str) -> Rig:
    known = rig_files()
    path = known.get(name_or_file) or Path(name_or_file).expanduser()
    if not path.is_file():
        raise InputError(f"there is no rig '{name_or_file}'; give a TOML file or one of {', '.join(known)}")
    return read_rig(path)


def save_rig(rig: Rig) -> Path:
    """Among the user's rigs, in place of one with the same name."""
    if not re.fullmatch(r"\w[\w .+()-]{0,79}", rig.name):
        raise InputError("a rig's name is up to 80 letters, digits, spaces and . + - ( )")
    if (RIGS / f"{rig.name.lower()}.toml").exists():
        raise InputError(f"'{rig.name}' is a preset; save your rig under another name")
    path = rigs_folder() / f"{rig.name}.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    write_rig(rig, path)
    return path

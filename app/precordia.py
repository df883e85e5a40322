"""Precordia: record, analyse and annotate ECG and seismocardiograms. For research; not a medical device."""

# Installed as `import precordia`. Even an editable install copies this file, so it only finds and forwards.

import sys
import warnings
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from app.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """Forwards on first use, since the command starts through here too."""
    from app import api

    if name not in ("__all__", *api.__all__):
        raise AttributeError(f"module 'precordia' has no attribute '{name}'")
    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))


def _home() -> Path:
    """Where the private packages are: beside this one, or in the checkout of an editable install."""
    for place in (Path(__file__).parents[1], *map(Path, sys.path)):
        if (place / "app" / "api.py").is_file() and (place / "processing" / "scg").is_dir():
            return place.resolve()
    raise ImportError("Precordia's files are missing; install it again")


def _claim(name: str, home: Path) -> None:
    """The private packages have common names, so a user's own `app.py` or `storage/` would be found first."""
    ours, first = PathFinder.find_spec(name, [str(home)]), PathFinder.find_spec(name)
    if not (ours and ours.origin and ours.loader):
        raise ImportError(f"Precordia's folder {home / name} is missing; install it again")
    if name in sys.modules:
        loaded = getattr(sys.modules[name], "__file__", None)
        if not _is_same(loaded, ours.origin):
            raise ImportError(
                f"Precordia needs the module name '{name}', which {loaded or sys.modules[name]} has taken; "
                "rename that module"
            )
    elif first and first.origin and not _is_same(first.origin, ours.origin):
        # In a spawned worker the script is not `__main__` yet, but it is already in `argv`.
        if not _is_same(next(iter(sys.argv), None), first.origin):
            text = f"`import {name}` now gives a part of Precordia; to import {first.origin}, rename it"
            warnings.warn(text, stacklevel=4)
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])


def _is_same(path: str | None, other: str) -> bool:
    return bool(path and Path(path).resolve() == Path(other).resolve())


def _claim_all() -> None:
    home = _home()
    is_command = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "precordia"
    if is_command and _is_same(sys.path[0], "."):
        # Python put the current folder first, but the command and its workers want nothing from there.
        sys.path.append(sys.path.pop(0))
    for name in ("processing", "resources", "storage", "widgets", "app"):
        _claim(name, home)


_claim_all()

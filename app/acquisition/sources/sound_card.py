"""The computer's sound inputs, through QtMultimedia."""

import os
from types import ModuleType
from typing import Any

from processing.errors import InputError

PACKAGES = "libpulse0 libva2 libva-drm2 libgssapi-krb5-2 libbrotli1 libegl1 libgl1 libxkbcommon0 libdbus-1-3"


def multimedia() -> ModuleType:
    """Imported late, because it needs system libraries that nothing else does."""
    os.environ.setdefault("QT_LOGGING_RULES", "qt.multimedia*=false")
    try:
        from PyQt6 import QtMultimedia
    except ImportError as error:
        raise InputError(
            f"sound input lacks system libraries ({error}); on Debian or Ubuntu run: "
            f"sudo apt-get install {PACKAGES}"
        ) from error
    return QtMultimedia


def name_of(device: Any) -> str:
    return bytes(device.id()).decode(errors="replace")


def list_devices() -> list[tuple[str, str]]:
    """What to write after `audio:`, and a description, for each input; the default comes first."""
    devices = sorted(multimedia().QMediaDevices.audioInputs(), key=lambda device: not device.isDefault())
    return [(name_of(device), device.description()) for device in devices]

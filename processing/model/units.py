"""Units as files spell them, and their size in the units that the methods use."""

import re

STANDARD_GRAVITY = 9.80665

_IN_G = {"g": 1.0, "mg": 1e-3, "ug": 1e-6, "m/s2": 1 / STANDARD_GRAVITY, "ms-2": 1 / STANDARD_GRAVITY}
_IN_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "v": 1e3, "volt": 1e3, "volts": 1e3}
_IN_PASCALS = {"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "kpa": 1e3}
_ROTATION = {"deg/s", "°/s", "dps", "rad/s", "deg/sec"}


def _plain(unit: str) -> str:
    return re.sub(r"[\s()^*·]", "", unit.lower()).replace("²", "2").replace("µ", "u").replace("\u03bc", "u")


def in_g(unit: str) -> float | None:
    return _IN_G.get(_plain(unit))


def in_millivolts(unit: str) -> float | None:
    return _IN_MILLIVOLTS.get(_plain(unit))


def in_pascals(unit: str) -> float | None:
    return _IN_PASCALS.get(_plain(unit))


def is_acceleration(unit: str) -> bool:
    return in_g(unit) is not None


def is_rotation(unit: str) -> bool:
    return _plain(unit) in _ROTATION

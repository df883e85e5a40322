"""Units as files spell them, and their size in the units that the methods use."""

import re

STANDARD_GRAVITY = 9.80665

_METRES_PER_SECOND_SQUARED = ("m/s2", "ms-2", "m/s/s", "m/sec2", "mps2", "ms2")
_IN_G = {"g": 1.0, "mg": 1e-3, "ug": 1e-6, "mm/s2": 1e-3 / STANDARD_GRAVITY} | dict.fromkeys(
    _METRES_PER_SECOND_SQUARED, 1 / STANDARD_GRAVITY
)
_IN_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "v": 1e3} | {
    f"{prefix}volt{plural}": size
    for prefix, size in (("", 1e3), ("milli", 1.0), ("micro", 1e-3))
    for plural in ("", "s")
}
_IN_PASCALS = {"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "kpa": 1e3}
_ROTATION = {"deg/s", "°/s", "dps", "mdps", "rad/s", "rad/sec", "deg/sec", "degrees/s"}
_IN_SECONDS = {
    spelling: size
    for size, spellings in {
        60.0: "min minutes",
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1e-6: "us usec micros microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}
_OTHER_UNITS = re.compile(
    r"a\.?u\.?|adu|lsb|counts|nu|%|k?hz|bpm|mmhg|cmh2o|°[cf]?|degc?|rad|ut|gauss|[km]?ohms?|l/(s|min)|[cm]m|db"
)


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


def time_unit_s(unit: str) -> float | None:
    return _IN_SECONDS.get(_plain(unit))


def is_unit(text: str) -> bool:
    """Whether a word beside a column's name is a unit."""
    plain = _plain(text)
    known = (_IN_G, _IN_MILLIVOLTS, _IN_PASCALS, _ROTATION, _IN_SECONDS)
    return any(plain in units for units in known) or bool(_OTHER_UNITS.fullmatch(plain))

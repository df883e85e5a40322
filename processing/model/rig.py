"""A rig: what a device's inputs are wired to, and how the device talks."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Input:
    """A value is `(level - offset) / gain`, the level being volts if the link has a range, else as sent."""

    name: str
    index: int
    """The device's input, counted from 0."""
    unit: str = ""
    role: str = ""
    """As `Role.parse` reads it; guessed from the name and unit when empty."""
    gain: float = 1.0
    offset: float = 0.0
    inverted: bool = False
    delay_s: float = 0.0
    auto_gain: bool = False


@dataclass(frozen=True)
class Link:
    """For boards on TCP or a serial port."""

    framing: str = "framed"
    """`framed`, `plain`, or `lines` of comma-separated numbers."""
    inputs: int = 8
    """How many the device sends, used or not."""
    range_v: tuple[float, float] | None = None
    """The volts at the lowest and the highest 16-bit count."""
    byte_order: str = "little"
    baud: int = 115200
    start_command: str = "START"
    halt_command: str = "HALT"
    network_command: str = "NETWORK"


@dataclass(frozen=True)
class Rig:
    name: str = ""
    description: str = ""
    rate_hz: float | None = None
    """None leaves the rate to the device."""
    inputs: tuple[Input, ...] = ()
    link: Link = field(default_factory=Link)
    axes: str = ""
    combination: str = "auto"

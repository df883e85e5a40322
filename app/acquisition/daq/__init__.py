"""Acquisition boards on any link, and an emulator of one. See docs/devices/daq-protocol.md."""

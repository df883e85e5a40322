"""Acquisition boards, whatever carries their bytes, and an emulator of one. See docs/daq-protocol.md."""

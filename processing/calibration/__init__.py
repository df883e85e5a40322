"""Measures an accelerometer's gains and offsets, and puts them into a rig."""

"""Posture, movement and breathing in the window."""

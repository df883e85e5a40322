"""Posture, movement, cadence and breathing rate from a chest accelerometer."""

from processing.posture.breathing import breathing_rate
from processing.posture.movement import cadence

__all__ = ["breathing_rate", "cadence"]

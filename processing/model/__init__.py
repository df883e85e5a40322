"""The data model that sources, sessions, detectors and views share."""

from processing.model.channel import Channel, ChannelInfo, Floats, Indices, Samples, Signal
from processing.model.layer import Edit, Layer, LayerKind, Mark, Origin, Span
from processing.model.recording import Details, Recording
from processing.model.roles import Kind, Role, guess_role

__all__ = [
    "Channel",
    "ChannelInfo",
    "Details",
    "Edit",
    "Floats",
    "Indices",
    "Kind",
    "Layer",
    "LayerKind",
    "Mark",
    "Origin",
    "Recording",
    "Role",
    "Samples",
    "Signal",
    "Span",
    "guess_role",
]

"""The two kinds of small network that the detectors use. Each detector keeps its own weights."""

"""The average cycle, spectrum and scalogram of a stretch."""

"""Valve events in the seismocardiogram."""

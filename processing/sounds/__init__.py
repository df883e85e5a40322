"""Heart sounds."""

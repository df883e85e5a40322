"""A seeded simulated subject whose events are known exactly."""

"""How well two sets of marks agree."""

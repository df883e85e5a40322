"""Views of posture, movement and breathing."""

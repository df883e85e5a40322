"""Views of how two layers agree."""

"""Views of a folder of recordings."""

"""Views of a stretch of one channel: its average cycle, its spectrum, its scalogram and its sound."""

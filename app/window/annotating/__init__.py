"""The rater's controllers: layers, edits, the mouse and the review."""

"""Views for marking beats."""

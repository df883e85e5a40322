"""The adaptive SCG detector: it learns each subject's own beat."""

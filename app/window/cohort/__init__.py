"""A folder of recordings in the window: analysing all, and annotating one after another."""

"""The main window: a workspace, a table of actions, and one controller per task."""

"""Dialogs: each takes values and gives back what the user chose."""

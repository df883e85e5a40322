"""Writes results in formats that other tools read; one file per format."""

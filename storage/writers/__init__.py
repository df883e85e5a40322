"""Writes results and signals in formats that other tools read; one file per format."""

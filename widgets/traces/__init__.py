"""The stacked, time-linked traces with their marks."""

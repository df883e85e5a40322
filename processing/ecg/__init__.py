"""Beats and waves in the ECG."""

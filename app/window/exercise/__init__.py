"""The panels of trends and recovery."""

"""The early warning: ECG findings and SCG durations, fused into a level. An indicator, not a diagnosis."""

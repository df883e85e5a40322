"""Trends, ensembles and recoveries: the beats in the context of what the body was doing."""

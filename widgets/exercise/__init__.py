"""Plots of trends and of stacked ensembles."""

"""Ensembles of the full model, read out by asymptotic phase."""

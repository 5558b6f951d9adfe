"""Optimisation and parameter studies."""

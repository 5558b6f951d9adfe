"""Fluid properties."""

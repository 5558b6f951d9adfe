"""Whole plants, each built from a case file."""

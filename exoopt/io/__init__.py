"""Readers of the files that users and other tools make."""

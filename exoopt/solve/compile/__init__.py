"""Turns the expressions of a model into functions that evaluate many steps at once."""

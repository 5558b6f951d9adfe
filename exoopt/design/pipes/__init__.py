"""Sizes many pipes at once: flows hardly depend on bores, so for given flows the choice is a linear program."""

"""Optimisation: a local search on any plant, and a global one where the dispatch is linear."""

"""Compiles a Pyomo model to CasADi and solves it, for one step or many."""

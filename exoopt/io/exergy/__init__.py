"""Plants that are given by their exergy flows: in a case, or in TaesLab's or ExerPy's files."""

TABLE_SUFFIXES = (".json", ".xlsx", ".xlsm")
"""Another tool's table of exergy flows stands for a case too."""

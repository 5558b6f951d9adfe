"""Plants that are given by their exergy flows: in a case, or in TaesLab's or ExerPy's files."""

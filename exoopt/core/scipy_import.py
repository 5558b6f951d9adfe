"""Imports SciPy past Pyomo's import hook, which would load all of scipy.stats: a third of a short run.

Pyomo still loads the rest itself if it ever needs it.
"""

import sys
from importlib import import_module

import_module("pyomo.common.dependencies")
_finders = sys.meta_path[:]
try:
    sys.meta_path[:] = [finder for finder in _finders if not type(finder).__module__.startswith("pyomo")]
    import_module("scipy")
finally:
    sys.meta_path[:] = _finders

"""`exoopt check`."""

import exoopt
from exoopt.cli.options import AsJson, CaseName, Settings, overrides
from exoopt.cli.output import deliver
from exoopt.cli.printing import PrintAll


def check(case: CaseName, settings: Settings = None, as_json: AsJson = False, everything: PrintAll = False) -> None:
    """Check a case's inputs, units and degrees of freedom without solving it."""
    deliver(lambda: exoopt.load(case, overrides(settings)).check(), as_json=as_json, everything=everything)

"""`exoopt solve`."""

import exoopt
from exoopt.cli.options import AsJson, CaseName, OutFolder, ReportFile, Settings, SolverName, overrides
from exoopt.cli.output import deliver, progress_bar


def solve(
    case: CaseName,
    settings: Settings = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    report: ReportFile = None,
    solver: SolverName = "builtin",
) -> None:
    """Solve physics, exergy and costs: one operating point, or every step of a series."""

    def compute() -> "exoopt.Result":
        with progress_bar("solving") as progress:
            return exoopt.load(case, overrides(settings)).solve(solver=solver, progress=progress)

    deliver(compute, as_json=as_json, out=out, report=report)

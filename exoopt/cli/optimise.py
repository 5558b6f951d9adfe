"""`exoopt optimise`."""

import exoopt
from exoopt.cli.options import AsJson, CaseName, OutFolder, ReportFile, Settings, SolverName, overrides
from exoopt.cli.output import deliver, progress_bar


def optimise(
    case: CaseName,
    settings: Settings = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    report: ReportFile = None,
    solver: SolverName = "builtin",
) -> None:
    """Find the best design: what the case's [design] asks for."""

    def compute() -> "exoopt.Result":
        with progress_bar("optimising") as progress:
            return exoopt.load(case, overrides(settings)).optimise(solver=solver, progress=progress)

    deliver(compute, as_json=as_json, out=out, report=report)

"""`exoopt optimise`."""

import exoopt
from exoopt.cli.options import CaseName, Settings, SolverName, overrides
from exoopt.cli.output import delivering
from exoopt.cli.progress import progress_bar


@delivering
def optimise(
    case: CaseName,
    settings: Settings = None,
    solver: SolverName = "builtin",
) -> "exoopt.Result":
    """Find the best design: what the case's [design] asks for."""

    with progress_bar("optimising") as progress:
        return exoopt.load(case, overrides(settings)).optimise(solver=solver, progress=progress)

"""The best direct route for a city, proven."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kstep_core.errors import ColumnChoiceError, DownloadError, InputError, KstepError, NoRouteError
from kstep_core.version import __version__ as __version__

if TYPE_CHECKING:
    from kstep_core.analysis.closeness import ClosenessResult, closeness_central_path
    from kstep_core.analysis.design.public import design
    from kstep_core.analysis.footpaths import footpaths
    from kstep_core.analysis.footpaths.found import FootpathResult
    from kstep_core.analysis.lines import Lines, solve_lines
    from kstep_core.analysis.plans import load_plan
    from kstep_core.analysis.sweep import SweepResult, sweep
    from kstep_core.analysis.today.audit import Audit, audit
    from kstep_core.demand.people import load_demand
    from kstep_core.demand.stops import load_stops
    from kstep_core.evaluation.evaluate import evaluate
    from kstep_core.evaluation.figures import Evaluation
    from kstep_core.evaluation.travel_times import travel_times
    from kstep_core.network import Network
    from kstep_core.notebook.comparison import Comparison
    from kstep_core.placements import Demand, ExistingStops
    from kstep_core.plan import Costs, Headway, Line, Plan
    from kstep_core.result import Result
    from kstep_core.run import Progress
    from kstep_core.solver.solve import solve
    from kstep_core.sources.download.place import load_place
    from kstep_core.sources.files import load

__all__ = [
    "Audit",
    "ClosenessResult",
    "ColumnChoiceError",
    "Comparison",
    "Costs",
    "Demand",
    "DownloadError",
    "Evaluation",
    "ExistingStops",
    "FootpathResult",
    "Headway",
    "InputError",
    "KstepError",
    "Line",
    "Lines",
    "Network",
    "NoRouteError",
    "Plan",
    "Progress",
    "Result",
    "SweepResult",
    "audit",
    "closeness_central_path",
    "design",
    "evaluate",
    "footpaths",
    "load",
    "load_demand",
    "load_place",
    "load_plan",
    "load_stops",
    "solve",
    "solve_lines",
    "sweep",
    "travel_times",
]

# Each name is imported on first use, so that a program pays only for the libraries that it needs.
_HOMES = {
    "Audit": "analysis.today.audit",
    "ClosenessResult": "analysis.closeness",
    "Comparison": "notebook.comparison",
    "Costs": "plan",
    "Demand": "placements",
    "Evaluation": "evaluation.figures",
    "ExistingStops": "placements",
    "FootpathResult": "analysis.footpaths.found",
    "Headway": "plan",
    "Line": "plan",
    "Lines": "analysis.lines",
    "Network": "network",
    "Plan": "plan",
    "Progress": "run",
    "Result": "result",
    "SweepResult": "analysis.sweep",
    "audit": "analysis.today.audit",
    "closeness_central_path": "analysis.closeness",
    "design": "analysis.design.public",
    "evaluate": "evaluation.evaluate",
    "footpaths": "analysis.footpaths",
    "load": "sources.files",
    "load_demand": "demand.people",
    "load_place": "sources.download.place",
    "load_plan": "analysis.plans",
    "load_stops": "demand.stops",
    "solve": "solver.solve",
    "solve_lines": "analysis.lines",
    "sweep": "analysis.sweep",
    "travel_times": "evaluation.travel_times",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

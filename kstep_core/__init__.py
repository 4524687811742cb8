"""The best direct route for a city, proven."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kstep_core.errors import ColumnChoiceError, DownloadError, InputError, KstepError, NoRouteError
from kstep_core.version import __version__ as __version__

if TYPE_CHECKING:
    from kstep_core.analysis.closeness import ClosenessResult, closeness_central_path
    from kstep_core.analysis.lines import solve_lines
    from kstep_core.analysis.sweep import sweep
    from kstep_core.analysis.today.audit import audit
    from kstep_core.demand.people import load_demand
    from kstep_core.demand.stops import load_stops
    from kstep_core.network import Network
    from kstep_core.placements import Demand, ExistingStops
    from kstep_core.result import Result
    from kstep_core.run import Progress
    from kstep_core.solver.solve import solve
    from kstep_core.sources.download.place import load_place
    from kstep_core.sources.files import load

__all__ = [
    "ClosenessResult",
    "ColumnChoiceError",
    "Demand",
    "DownloadError",
    "ExistingStops",
    "InputError",
    "KstepError",
    "Network",
    "NoRouteError",
    "Progress",
    "Result",
    "audit",
    "closeness_central_path",
    "load",
    "load_demand",
    "load_place",
    "load_stops",
    "solve",
    "solve_lines",
    "sweep",
]

# Each name is imported on first use, so that a program pays only for the libraries that it needs.
_HOMES = {
    "ClosenessResult": "analysis.closeness",
    "Demand": "placements",
    "ExistingStops": "placements",
    "Network": "network",
    "Progress": "run",
    "Result": "result",
    "audit": "analysis.today.audit",
    "closeness_central_path": "analysis.closeness",
    "load": "sources.files",
    "load_demand": "demand.people",
    "load_place": "sources.download.place",
    "load_stops": "demand.stops",
    "solve": "solver.solve",
    "solve_lines": "analysis.lines",
    "sweep": "analysis.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

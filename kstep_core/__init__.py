"""The best direct route for a city, proven."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kstep_core.errors import DownloadError, InputError, KstepError, NoRouteError

if TYPE_CHECKING:
    from kstep_core.analysis.closeness import closeness_central_path
    from kstep_core.analysis.lines import solve_lines
    from kstep_core.analysis.sweep import sweep
    from kstep_core.network import Network
    from kstep_core.solver.result import Result
    from kstep_core.solver.solve import Progress, solve
    from kstep_core.sources.demand import load_demand
    from kstep_core.sources.files import load
    from kstep_core.sources.place import load_place
    from kstep_core.sources.stops import load_stops

__all__ = [
    "DownloadError",
    "InputError",
    "KstepError",
    "Network",
    "NoRouteError",
    "Progress",
    "Result",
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
    "Network": "network",
    "Progress": "solver.solve",
    "Result": "solver.result",
    "closeness_central_path": "analysis.closeness",
    "load": "sources.files",
    "load_demand": "sources.demand",
    "load_place": "sources.place",
    "load_stops": "sources.stops",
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

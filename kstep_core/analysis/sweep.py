"""The best route for each of several reaches."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from kstep_core.errors import InputError
from kstep_core.network import Network
from kstep_core.solver.result import Result
from kstep_core.solver.settings import Settings
from kstep_core.solver.solve import Run, solve


def sweep(
    network: Network, ks: Iterable[int] | None = None, *, radii: Iterable[float] | None = None, **options: Any
) -> list[Result]:
    """Return the best route for each k in `ks`, or for each of `radii` in metres. With neither, k is 1 to 9.

    `options` are the other keywords of `solve`. A time limit applies to each solve. Cancelling ends the list
    early, with the best so far for the reach in hand.
    """
    if (ks is not None and radii is not None) or "k" in options or "radius" in options:
        raise InputError("A sweep runs over values of k or over radii. Give one list, and no single k or radius.")
    name, values = ("k", list(range(1, 10) if ks is None else ks)) if radii is None else ("radius", list(radii))
    run = Run(progress=options.pop("progress", None), cancel=options.get("cancel"))
    results = []
    for index, value in enumerate(values):
        keywords = {name: value, "progress": run.part(f"Solving {name} = {value}", index, len(values)).progress}
        results.append(solve(network, **options, **keywords))  # type: ignore[arg-type]
        if run.cancelled:
            break
    return results


def at_reaches(settings: Settings, reaches: Iterable[float]) -> Iterator[Settings]:
    """Yield the settings with each reach in turn, in the unit that they already use."""
    for reach in reaches:
        yield replace(settings, k=int(reach)) if settings.radius is None else replace(settings, radius=reach)

"""Maps of where a plan takes people: their access, its change from today, and all that is in reach of one point."""

from collections.abc import Sequence

import numpy as np

from kstep_core.arrays import FloatArray
from kstep_core.evaluation.change import change_between
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.travel_times import Isochrone
from kstep_core.geometry import coordinates
from kstep_core.plan import Line
from kstep_core.render import palette
from kstep_core.render.maps.drawing import to_map
from kstep_core.render.maps.plan_layers import PlanOverlay, Shade
from kstep_core.render.maps.plan_overlay import add_plan
from kstep_core.render.text.amounts import number
from kstep_core.render.text.words.terms import noun_for

# Brewer's yellow to blue and his pink to green, which colour-blind readers can tell apart, each with its dark form.
_LEVELS = (
    ("#ffffcc", "#232c45"),
    ("#b5e0b6", "#25496b"),
    ("#62c0c0", "#24748a"),
    ("#3690c0", "#3fa89a"),
    ("#2c4a9e", "#b9dd7d"),
)
_LOSSES = (("#c51b7d", "#f06bb8"), ("#e28ac0", "#9c4379"), ("#f8d9ea", "#4f2b43"))
_GAINS = (("#cdebdf", "#1e4439"), ("#63c2a2", "#1f8064"), ("#00785a", "#45d1a3"))
_ROUND_FIGURES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


def access_overlay(
    evaluation: Evaluation, *, name: str = "Access", chosen: Line | None = None, keys: Sequence[int] | None = None
) -> PlanOverlay:
    """Return what the people of each place reach. With today's figures in the evaluation, the classes are today's.

    So the maps of today and of any plan have one legend, and can be read side by side.
    """
    overlay = PlanOverlay(evaluation.plan.network, name)
    add_plan(overlay, evaluation.plan, evaluation, chosen=chosen, keys=keys, changes_only=True)
    if overlay.network.xy is None:
        return overlay
    to = noun_for(evaluation.to)
    points, scale = evaluation.points, (evaluation.today or evaluation).points
    step = _round_figure(np.quantile(scale.access[scale.people > 0], 0.95) / (len(_LEVELS) - 1))
    limits = step * np.arange(1, len(_LEVELS))
    labels = [f"Under {_short(step)} {to}", *(f"{_short(limit)}+" for limit in limits)]
    shades = [Shade(label, *colours) for label, colours in zip(labels, _LEVELS, strict=True)]
    classes = np.where(points.people > 0, np.searchsorted(limits, points.access, "right"), -1)
    tip = f"{{0}} {noun_for(evaluation.label)} reach {{1}} {to} in {evaluation.assumptions.minutes:g} min"
    overlay.add_shading(points.xy, classes, shades, tip, [points.people, points.access])
    return overlay


def change_overlay(
    today: Evaluation,
    evaluation: Evaluation,
    *,
    name: str = "Who gains and who loses",
    chosen: Line | None = None,
    keys: Sequence[int] | None = None,
) -> PlanOverlay:
    """Return how many more or fewer opportunities the people of each place reach under a plan than today."""
    overlay = PlanOverlay(evaluation.plan.network, name)
    add_plan(overlay, evaluation.plan, evaluation, chosen=chosen, keys=keys, changes_only=True)
    if overlay.network.xy is None:
        return overlay
    to = noun_for(evaluation.to)
    points, change = evaluation.points, change_between(today, evaluation).points
    is_changed = (points.people > 0) & (change != 0)
    if not is_changed.any():
        overlay.add_key("Nobody's access changes", "shade", "transparent", "unchanged")
        return overlay
    large = _round_figure(np.quantile(np.abs(change[is_changed]), 0.85))
    middling = _round_figure(large / 5)
    sizes = np.searchsorted([middling, large], np.abs(change), "right")
    classes = np.where(is_changed, np.where(change < 0, 2 - sizes, 3 + sizes), -1)
    labels = [f"Loses {_short(large)}+", f"{_short(middling)}+", "Fewer", "More", f"{_short(middling)}+ ", "Gains "]
    labels[-1] += f"{_short(large)}+ {to}"
    shades = [Shade(label, *colours) for label, colours in zip(labels, (*_LOSSES, *_GAINS), strict=True)]
    tip = f"{{0}} {noun_for(evaluation.label)} reach {{1}} {to}, against {{2}} today"
    overlay.add_shading(points.xy, classes, shades, tip, [points.people, points.access, today.points.access])
    return overlay


def isochrone_overlay(
    reach: Isochrone,
    today: Isochrone | None = None,
    evaluation: Evaluation | None = None,
    *,
    chosen: Line | None = None,
    keys: Sequence[int] | None = None,
    marks_origin: bool = True,
) -> PlanOverlay:
    """Return the streets within the longest trip of a point: by minutes, or else against those of today."""
    network, limit = reach.plan.network, reach.assumptions.minutes
    overlay = PlanOverlay(network, f"Within {limit:g} minutes")
    add_plan(overlay, reach.plan, evaluation, chosen=chosen, keys=keys, changes_only=True)
    is_reached = np.isfinite(reach.junctions)
    if today is None:
        limits = limit * np.arange(1, 4) / 3
        colours = zip(limits, palette.nearness(3), palette.nearness(3, dark=True), strict=True)
        shades = [Shade(f"Within {minutes:.3g} min", light, dark) for minutes, light, dark in colours]
        classes = np.where(is_reached, np.searchsorted(limits[:-1], reach.junctions), -1)
        overlay.add_shading(coordinates(network), classes, shades, "{0} min", [reach.junctions])
    else:
        shades = [
            Shade("Only today", palette.LOST, palette.LOST),
            Shade("Only in the plan", palette.GAINED, palette.GAINED),
            Shade(f"Within {limit:g} min in both", palette.BOTH, palette.ON_DARK[palette.BOTH]),
        ]
        classes = np.isfinite(today.junctions) + 2 * is_reached - 1
        figures: list[FloatArray] = [reach.junctions, today.junctions]
        overlay.add_shading(coordinates(network), classes, shades, "{0} min in the plan, {1} today", figures)
    if marks_origin:
        overlay.add_marks("Start", "farthest", palette.OWN, to_map(network, np.array([reach.origin])), ["Start"])
    return overlay


def _round_figure(value: float) -> float:
    """Return the round figure nearest to a value, or 1 for nothing."""
    if value <= 0:
        return 1.0
    choices = _ROUND_FIGURES * 10 ** np.floor(np.log10(value))
    return float(choices[np.abs(choices - value).argmin()])


def _short(value: float) -> str:
    return f"{value / 1000:,g}k" if value >= 10_000 else number(value)

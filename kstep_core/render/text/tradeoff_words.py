"""The trade-off between a longer route and a longer walk, in words."""

from collections.abc import Sequence

from kstep_core.analysis.tradeoffs import in_metres, is_settled, route_size
from kstep_core.render.text import words
from kstep_core.result import Result, settings_of
from kstep_core.settings import Settings
from kstep_core.units import to_metres

GoalRows = Sequence[tuple[Result, Result | None]]
"""For each reach, the best route of all and the shortest that reaches the goal."""


def size(value: int, settings: Settings) -> str:
    """Return a budget or a saving, given in millimetres or hops."""
    return words.distance(to_metres(value)) if in_metres(settings) else words.counted(value, "block")


def goal_table(rows: GoalRows) -> list[list[str]]:
    """Return the shortest route for each reach, and what it saves on the reach before."""
    table, previous = [["Walk", "Shortest route", "Covers", "Saves"]], None
    for best, shortest in rows:
        settings = settings_of(best)
        if shortest is None:
            verdict = "Out of reach" if best.optimal else "None found"
            table.append([settings.reach_label, verdict, f"at best {best.share:.1%}", "–"])
        else:
            saved = "–" if previous is None else size(route_size(previous) - route_size(shortest), settings)
            route = words.route_length(shortest) + ("" if is_settled(shortest) else " (not proven shortest)")
            table.append([settings.reach_label, route, f"{shortest.share:.1%}", saved])
        previous = shortest
    return table


def goal_finding(rows: GoalRows, share: float) -> str:
    """Return one sentence on how much route a longer walk saves."""
    reached, base = [shortest for _, shortest in rows if shortest], words.base_of(settings_of(rows[0][0]))
    if not reached:
        best = max((best for best, _ in rows), key=lambda result: result.share)
        reach = settings_of(best).reach_label
        return f"No route found covers {share:.0%} of {base}: the most is {best.share:.1%}, at {reach}."
    takes = f"Covering {share:.0%} of {base} takes {_route_needed(reached[0])}"
    if len(reached) > 1:
        return f"{takes}, and {_route_needed(reached[-1])}."
    shorter = [best for best, _ in rows if settings_of(best).reach < settings_of(reached[0]).reach]
    if shorter and all(best.optimal for best in shorter):
        return f"{takes}, and none of the shorter walks here does it."
    return f"{takes}."


def unserved_walks(rows: GoalRows, questions: Sequence[Settings]) -> str | None:
    """Return which walks have no row, since they are too short for any route to serve the chosen places."""
    solved = {settings_of(best).reach for best, _ in rows}
    left_out = [settings.reach_label for settings in questions if settings.reach not in solved]
    return f"No route was found that serves every chosen place at {', '.join(left_out)}." if left_out else None


def _route_needed(shortest: Result) -> str:
    settings, bound = settings_of(shortest), "" if is_settled(shortest) else "at most "
    route = "route each way" if settings.bus else "route"
    return f"{bound}{size(route_size(shortest), settings)} of {route} at {settings.reach_label}"


def other_walk(rows: GoalRows, chosen: Settings, drawn: Settings) -> str:
    """Return why the map shows another walk than the chosen one."""
    reaches = [settings_of(best).reach for best, _ in rows]
    if chosen.reach not in reaches and chosen.reach < max(reaches):
        reason = "No route was found that serves every chosen place within this walk"
    elif any(best.optimal for best, _ in rows if settings_of(best).reach == chosen.reach):
        reason = "This walk cannot reach that share"
    else:
        reason = "The search for this walk was not finished"
    return f"{reason}, so the map shows {drawn.reach_label}."


def detour_finding(direct: Result | None, bent: Result) -> str:
    """Return what a detour buys over the best direct route, which pins and places to serve may rule out."""
    settings = settings_of(bent)
    text = f"A detour of up to {settings.detour:g}% covers {words.number(bent.coverage)} {words.demand_noun(settings)}"
    if direct is None:
        return f"{text}. No direct route meets these settings."
    if bent.coverage <= direct.coverage:
        return f"{text}, no more than the best direct route."
    more = f" ({bent.coverage / direct.coverage - 1:+.0%})" if direct.coverage else ""
    return (
        f"{text}, {words.number(bent.coverage - direct.coverage)} more than the best direct route{more}, "
        f"and is {words.length_change([direct], [bent])}."
    )

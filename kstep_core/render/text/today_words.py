"""Today's lines in a planner's words, and as records. Everything here is plain text, which pages escape."""

from typing import Any

from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.lines import AuditedLine
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.demand.gtfs.routes import REGULAR
from kstep_core.demand.gtfs.service import day_words
from kstep_core.errors import Message, Named
from kstep_core.evaluation.comparison import Account
from kstep_core.evaluation.headways import service_spells
from kstep_core.render.text.bus_words import each_way
from kstep_core.render.text.words import Figure, claim, counted, demand_noun, number, walk_words
from kstep_core.result import settings_of
from kstep_core.units import SECONDS_PER_HOUR, distance

_FIELDS = (
    *("feed", "route_id", "name", "long_name", "mode", "length_m", "inside_m", "has_shape", "directness", "trips"),
    *("headway_minutes", "loop", "leaves_network", "coverage", "sole_coverage"),
)
_SAME_TO_WITHIN = 1e-9


def line_records(audit: Audit) -> list[dict[str, Any]]:
    """Return a flat record of each line. Each also has the day, and the totals of the whole network."""
    totals = {"served": audit.served, "unserved": audit.unserved, "total": audit.total}
    return [
        {name: getattr(line, name) for name in _FIELDS}
        | {f"coverage_of_{label}": amount for label, amount in line.others.items()}
        | {"stops": len(line.stops), "service_day": day.isoformat() if (day := audit.days[line.feed]) else None}
        | totals
        | _service_record(line)
        | {"route_ids": ", ".join(line.route_ids), "kind": line.kind, "left_out": line.left_out}
        for line in audit
    ]


def _service_record(line: AuditedLine) -> dict[str, Any]:
    if not (spells := service_spells(line.line)):
        return dict.fromkeys(("first_trip", "last_trip", "hours", "hours_of_service"))
    return {
        "first_trip": _clock(spells[0][0]),
        "last_trip": _clock(spells[-1][1]),
        "hours": hours(line),
        "hours_of_service": round(sum(last - first for first, last in spells) / SECONDS_PER_HOUR, 2),
    }


def hours(line: AuditedLine) -> str:
    """Return when a line's trips set out, such as ``07:00-09:00, 16:00-18:30``, or nothing if it has no times."""
    spells = (dict.fromkeys(map(_clock, spell)) for spell in service_spells(line.line))
    return ", ".join("-".join(spell) for spell in spells)


def _clock(seconds: float) -> str:
    hour, minute = divmod(int(max(seconds, 0) // 60), 60)
    return f"{hour:02}:{minute:02}"


def line_features(audit: Audit) -> dict[str, Any]:
    """Return the lines as GeoJSON, for a network on the globe."""
    features = []
    for line, record in zip(audit, line_records(audit), strict=True):
        courses = [shape.tolist() for shape in line.shapes if len(shape) > 1]
        geometry = {"type": "MultiLineString", "coordinates": courses} if courses else None
        features.append({"type": "Feature", "properties": record, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def title(line: AuditedLine) -> str:
    """Return a line's name, with its long name if that says more."""
    return line.name if line.long_name in ("", line.name) else f"{line.name}: {line.long_name}"


def marks(line: AuditedLine) -> str:
    """Return what a reader has to know of a line's figures, or nothing."""
    remarks = {
        line.kind + " (not counted)" * line.left_out: line.kind != REGULAR,
        "loop": line.loop,
        "leaves the network" if len(line.ends) else "off the network": line.leaves_network,
        "no shape: measured stop to stop": not line.has_shape,
        "does not run that day": not line.trips,
        "no regular headway": line.headway_minutes is None and len(service_spells(line.line)) > 1,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def line_table(audit: Audit) -> list[list[str]]:
    """Return a header and a row for each line, with the one that reaches most first."""
    several = len(audit.days) > 1
    rows = [["Line", "Id", "Length", "Directness", "Trips", "Hours", "Every", "Reaches", "Alone", ""]]
    for line in sorted(audit, key=lambda line: -line.coverage):
        rows.append(
            [
                line.name,
                line.key if several else line.route_id,
                distance(line.length_m),
                "" if line.directness is None else f"{line.directness:.0%}",
                number(line.trips),
                hours(line),
                "" if line.headway_minutes is None else f"{line.headway_minutes:.0f} min",
                number(line.coverage),
                number(line.sole_coverage),
                marks(line),
            ]
        )
    return rows


def findings(audit: Audit) -> list[str]:
    """Return who is not served and who is, and what the table's figures mean."""
    noun, reach = demand_noun(audit.settings), walk_words(audit.settings)
    stops = counted(len(audit.stops.names), "stop")
    found = [
        f"{number(audit.unserved)} of all {number(audit.total)} {noun} ({1 - audit.accounts[0].served_share:.1%}) "
        f"have no stop within {reach}. The other {number(audit.served)} are served by {stops}."
    ]
    if others := audit.accounts[1:]:
        found.append(f"Also without a stop: {', '.join(map(_unserved, others))}.")
    days = [f"{day_words(day)} in {feed}" for feed, day in audit.days.items() if day]
    if days:
        found.append(f"Trips are those of {' and '.join(days)}, in all directions.")
    if any(line.left_out for line in audit):
        left_out = "School and on-demand lines are listed, but do not count as service. "
        found.append(Message(left_out, Named("all_routes"), " counts them."))
    return [*found, "Directness is the straight line between a line's ends, over its length."]


def headline(audit: Audit) -> list[Figure]:
    """Return the four figures that sum today's service up."""
    noun, share, days = demand_noun(audit.settings), audit.accounts[0].served_share, filter(None, audit.days.values())
    trips = counted(sum(line.trips for line in audit), "trip")
    return [
        Figure("Not served", f"{1 - share:.1%}", f"{number(audit.unserved)} of all {number(audit.total)} {noun}"),
        Figure("Served", f"{share:.1%}", f"{number(audit.served)} {noun} near a stop"),
        Figure(
            "Lines", number(len(audit)), f"{trips} on {' and '.join(map(day_words, sorted(set(days)))) or 'any day'}"
        ),
        Figure("Stops", number(len(audit.stops.names)), "that count as service"),
    ]


def rival_headline(rivalry: Rivalry) -> list[Figure]:
    """Return the four figures that sum a rival up."""
    kept, gained, lost = rivalry.change.amounts
    noun = demand_noun(settings_of(rivalry.best))
    today = f"{noun} that only it reaches, in a round trip of {distance(rivalry.allowance.round_trip_m)}"
    return [
        Figure("Today", number(rivalry.line.sole_coverage), today),
        Figure("Its rival", number(rivalry.coverage), each_way(rivalry.best)),
        Figure("Change", f"+{number(gained)}, −{number(lost)}", f"gain and lose a service; {number(kept)} keep it"),
        Figure("Better", _better(rivalry).capitalize(), "of today's line and the best rival found"),
    ]


def rival_record(rivalry: Rivalry) -> dict[str, Any]:
    """Return a rival's count from its stops, what it was held to, and who gains and who loses by it.

    It goes over the record of the search's result, whose own count and proof are kept as `road`.
    """
    best, allowance = rivalry.best, rivalry.allowance
    return {
        "coverage": rivalry.coverage,
        "share": rivalry.coverage / best.total if best.total else 0.0,
        # The only bound that is known on a count from stops is all that there is to reach.
        "upper_bound": best.total,
        "optimal": bool(rivalry.coverage >= best.total),
        "road": {"coverage": best.coverage, "upper_bound": best.upper_bound, "optimal": best.optimal},
        "better": _better(rivalry),
        "free_ends": rivalry.free_ends,
        "limit_m": rivalry.limit_m,
        "round_trip_limit_m": allowance.round_trip_m,
        "detour_limit": allowance.detour,
        "stop_spacing_m": allowance.spacing_m,
        "stops": sum(len(pattern.calls.names) for pattern in rivalry.rival.patterns),
        **dict(zip(("kept", "gained", "lost"), rivalry.change.amounts, strict=True)),
        "change_in_others": {label: {"gained": won, "lost": gone} for label, (won, gone) in rivalry.others.items()},
    }


def rival_findings(rivalry: Rivalry) -> list[str]:
    """Return which of a line and its rival is the better, by how much, and what is proven."""
    line = rivalry.line
    best = rivalry.best
    kept, gained, lost = rivalry.change.amounts
    noun = demand_noun(settings_of(best))
    ends = "free ends" if rivalry.free_ends else "the same ends"
    verdicts = {
        "today": f"Today's line {line.name} is better than the best rival found.",
        "neither": f"No rival was found that does better than line {line.name}.",
        "rival": f"A rival does better than line {line.name}.",
    }
    return [
        f"{verdicts[_better(rivalry)]} With {ends}, the rival runs {each_way(best)}. Its stops reach "
        f"{number(rivalry.coverage)} {noun} that no other line does, against {number(line.sole_coverage)} today.",
        f"{number(gained)} would gain a service, {number(lost)} would lose theirs, and {number(kept)} would keep it.",
        *rival_remarks(rivalry),
    ]


def rival_remarks(rivalry: Rivalry) -> list[str]:
    """Return who else gains and loses by a rival, how it is compared, and what is proven."""
    line = rivalry.line
    best = rivalry.best
    allowance = rivalry.allowance
    found = [
        *(f"Of {label}, {number(won)} gain and {number(gone)} lose." for label, (won, gone) in rivalry.others.items()),
        "Both are counted from their stops, in either direction. The rival keeps today's stops on today's road, and "
        f"elsewhere stops about every {distance(allowance.spacing_m)}. It is held to today's round trip of "
        f"{distance(allowance.round_trip_m)}, and to today's detour of {allowance.detour:.0f}%.",
    ]
    if line.loop:
        found.append("A loop has no ends. Its rival runs out and back.")
    elif allowance.ends is None:
        found.append("No legal way for a bus joins the line's ends within that round trip, so the ends were freed.")
    if not line.has_shape:
        found.append("The feed has no shape for the line, so its round trip is measured by the shortest streets.")
    if line.leaves_network:
        found.append("The line leaves the network. Its rival replaces only the part that is on it.")
    if rivalry.coverage < best.total:
        found.append("The rival is the best found, and a better one may exist.")
    # With both ends pinned and no detour there is hardly a choice, and so nothing worth calling a proof.
    if best.optimal and (settings_of(best).source is None or settings_of(best).detour):
        found.append(f"Counted along its whole road and not from stops, it is proven best ({claim([best])}).")
    return found


def _better(rivalry: Rivalry) -> str:
    _, gained, lost = rivalry.change.amounts
    if abs(gained - lost) <= _SAME_TO_WITHIN * (gained + lost):
        return "neither"
    return "rival" if gained > lost else "today"


def _unserved(account: Account) -> str:
    return f"{1 - account.served_share:.1%} of all {account.label}"

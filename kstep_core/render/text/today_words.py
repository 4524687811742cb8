"""Today's lines in a planner's words, and as records. Everything here is plain text, which pages escape."""

from typing import Any

from kstep_core.analysis.comparison import Account
from kstep_core.analysis.today.audit import Audit
from kstep_core.analysis.today.lines import Line
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.demand.gtfs.service import day_words
from kstep_core.render.text.words import Figure, claim, counted, demand_noun, number, proof, route_length, walk_words
from kstep_core.result import settings_of
from kstep_core.units import distance

_FIELDS = (
    *("feed", "route_id", "name", "long_name", "mode", "length_m", "inside_m", "has_shape", "directness", "trips"),
    *("headway_minutes", "loop", "leaves_network", "coverage", "sole_coverage"),
)


def line_records(audit: Audit) -> list[dict[str, Any]]:
    """Return a flat record of each line. Each also has the day, and the totals of the whole network."""
    totals = {"served": audit.served, "unserved": audit.unserved, "total": audit.total}
    return [
        {name: getattr(line, name) for name in _FIELDS}
        | {f"coverage_of_{label}": amount for label, amount in line.others.items()}
        | {"stops": len(line.stops), "service_day": day.isoformat() if (day := audit.days[line.feed]) else None}
        | totals
        for line in audit
    ]


def line_features(audit: Audit) -> dict[str, Any]:
    """Return the lines as GeoJSON, for a network on the globe."""
    features = []
    for line, record in zip(audit, line_records(audit), strict=True):
        courses = [shape.tolist() for shape in line.shapes if len(shape) > 1]
        geometry = {"type": "MultiLineString", "coordinates": courses} if courses else None
        features.append({"type": "Feature", "properties": record, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def title(line: Line) -> str:
    """Return a line's name, with its long name if that says more."""
    return line.name if line.long_name in ("", line.name) else f"{line.name}: {line.long_name}"


def marks(line: Line) -> str:
    """Return what a reader has to know of a line's figures, or nothing."""
    remarks = {
        "loop": line.loop,
        "leaves the network" if len(line.ends) else "off the network": line.leaves_network,
        "no shape: measured stop to stop": not line.has_shape,
        "does not run that day": not line.trips,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def line_table(audit: Audit) -> list[list[str]]:
    """Return a header and a row for each line, with the one that reaches most first."""
    several = len(audit.days) > 1
    rows = [["Line", "Id", "Length", "Directness", "Trips", "Every", "Reaches", "Only it", ""]]
    for line in sorted(audit, key=lambda line: -line.coverage):
        rows.append(
            [
                line.name,
                line.key if several else line.route_id,
                distance(line.length_m),
                "" if line.directness is None else f"{line.directness:.0%}",
                number(line.trips),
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
    line, best, (kept, gained, lost) = rivalry.line, rivalry.best, rivalry.change.amounts
    noun = demand_noun(settings_of(best))
    today = f"{noun} that only it reaches, in {distance(line.inside_m)}"
    return [
        Figure("Today", number(line.sole_coverage), today),
        Figure("Its rival", number(best.coverage), route_length(best)),
        Figure("Change", f"+{number(gained)}, −{number(lost)}", f"gain and lose a service; {number(kept)} keep it"),
        Figure("Proof", proof(best), claim([best])),
    ]


def rival_record(rivalry: Rivalry) -> dict[str, Any]:
    """Return what a rival was held to, and who gains and who loses by it."""
    change = dict(zip(("kept", "gained", "lost"), rivalry.change.amounts, strict=True))
    others = {label: {"gained": gained, "lost": lost} for label, (gained, lost) in rivalry.others.items()}
    return {"free_ends": rivalry.free_ends, "limit_m": rivalry.limit_m, **change, "change_in_others": others}


def rival_findings(rivalry: Rivalry) -> list[str]:
    """Return how a line's rival compares with it, and what is proven."""
    line, best, (kept, gained, lost) = rivalry.line, rivalry.best, rivalry.change.amounts
    noun, ends = demand_noun(settings_of(best)), "free ends" if rivalry.free_ends else "the same ends"
    return [
        f"The rival of line {line.name}, with {ends}, runs {route_length(best)}. It reaches "
        f"{number(best.coverage)} {noun} that no other line does, against {number(line.sole_coverage)} today.",
        f"{number(gained)} would gain a service, {number(lost)} would lose theirs, and {number(kept)} would keep it.",
        f"{proof(best)} ({claim([best])}).",
        *rival_remarks(rivalry),
    ]


def rival_remarks(rivalry: Rivalry) -> list[str]:
    """Return who else gains and loses by a rival, and how it is compared."""
    line = rivalry.line
    found = [
        *(f"Of {label}, {number(won)} gain and {number(gone)} lose." for label, (won, gone) in rivalry.others.items()),
        "Today's line is counted from its stops in any direction, and the rival from its junctions in both.",
    ]
    if line.loop:
        found.append("A loop has no ends. Its rival runs out and back, with half of its length each way.")
    if line.leaves_network:
        found.append("The line leaves the network. Its rival replaces only the part that is on it.")
    return found


def _unserved(account: Account) -> str:
    return f"{1 - account.served_share:.1%} of all {account.label}"

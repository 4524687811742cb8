"""A plan's edits to today's lines, and carrying them over when today's service is read again."""

from dataclasses import replace

from kstep_core.plan import Headway, Line, Plan


def as_today(line: Line, today: Plan | None) -> Line | None:
    """Return a line as its feed has it, or None if it is not one of today's."""
    if today is None or not line.feed:
        return None
    return next((each for each in today.lines if (each.feed, each.route_ids) == (line.feed, line.route_ids)), None)


def is_reshaped(line: Line) -> bool:
    """Say whether one of today's lines has been rerouted, or has had its stops changed."""
    return bool(line.feed and line.waypoints)


def is_altered(line: Line) -> bool:
    """Say whether one of today's lines runs otherwise than its feed says."""
    return is_reshaped(line) or bool(line.feed and isinstance(line.service, Headway))


def on_todays_service(plan: Plan, today: Plan | None) -> Plan:
    """Return a plan with today's lines taken afresh from other feeds or another day, and its edits to them kept.

    Without this, a plan made on a weekday's timetable would be compared with today's service on a Sunday.
    """
    fresh = []
    for line in today.lines if today else ():
        edited = as_today(line, plan)
        if edited is None:
            fresh.append(line)
        elif is_reshaped(edited):
            fresh.append(edited)
        else:
            service = edited.service if is_altered(edited) else line.service
            kept = {name: getattr(edited, name) for name in ("name", "colour", "running", "locked")}
            fresh.append(replace(line, service=service, **kept))
    return plan.edited(lines=[*fresh, *(line for line in plan.lines if not line.feed)])

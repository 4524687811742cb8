"""The panels beside the map of the Plan page. To add one, add it to `PANELS`."""

from collections.abc import Callable
from typing import NamedTuple

from kstep_app.plan import audit, design, gains, line_list
from kstep_app.plan.footpaths import panel as footpaths
from kstep_app.plan.judging import Judged
from kstep_core.render.maps.layers import Overlay


class Panel(NamedTuple):
    """A panel's title, and what draws it.

    `show` returns None to leave the map as it is, or else the overlay to show. To add to the plan's own map, it can
    start from `plan_map.overlay_of`.
    """

    title: str
    show: Callable[[Judged], Overlay | None]


PANELS = {
    "lines": Panel("Lines", line_list.show),
    "design": Panel("Design", design.show),
    "gains": Panel("Who gains", gains.show),
    "footpaths": Panel("Footpaths", footpaths.show),
    "today": Panel("Today", audit.show),
}

"""The methods by which Python users show, write and edit what they receive.

The types that have them lie below the code that does the work. So each method looks its function up by name, in
`kstep_core.notebook`, when it is called.
"""

import os
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


def notebook(module: str) -> ModuleType:
    """Return a module of `kstep_core.notebook`."""
    return import_module(f"kstep_core.notebook.{module}")


class Shown:
    """An answer that gives a table, geometry, a map and files, and shows a summary in a notebook."""

    def to_frame(self) -> "pd.DataFrame":
        """Return the figures as a DataFrame, with a row for each line, walk, scenario or footpath."""
        return notebook("showing").to_frame(self)

    def to_gdf(self, layer: str = "route") -> "gpd.GeoDataFrame":
        """Return a layer as a GeoDataFrame, in longitude and latitude.

        The layers are those of a GeoPackage from `to_file`, such as "route", "stops", "catchment" and
        "catchment_area". Asking for one that does not exist gives an error that lists those that do.
        """
        return notebook("showing").to_gdf(self, layer)

    def explore(self, *, tiles: bool = False) -> Any:
        """Return a `folium.Map`. It needs no internet, unless `tiles` asks for OpenStreetMap's beneath it."""
        return notebook("showing").explore(self, tiles)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write a file. Its ending chooses the format: .geojson, .gpkg, .csv, .html, .kstep or .gtfs.zip."""
        notebook("showing").to_file(self, path)

    def _repr_html_(self) -> str:
        return notebook("showing").to_html(self)


class PlanEdits:
    """The edits of a plan that need its streets. Each returns a new plan.

    A `line` is one of the plan's lines, or its name. A place is a node's id, a (longitude, latitude) pair, a Shapely
    point, or a GeoSeries or a frame of one row.
    """

    def edit_line(self, line: Any, **changes: Any) -> Self:
        """Return the plan with a line's `headway`, `hours`, `name`, `colour`, `running` or `locked` changed."""
        return notebook("edits").edit_line(self, line, changes)

    def draw_line(self, through: Any, *, name: str | None = None, headway: float = 15, hours: float = 16) -> Self:
        """Return the plan with a new bus line, which has stops and takes legal streets both ways.

        It runs `through` some places in order: a list of them, a frame of points, or the corners of a line.
        """
        return notebook("edits").draw_line(self, through, name, headway, hours)

    def reroute(self, line: Any, through: Any) -> Self:
        """Return the plan with a bus line led through other places, given as for `draw_line`."""
        return notebook("edits").reroute(self, line, through)

    def add_stop(self, line: Any, at: Any) -> Self:
        """Return the plan with a stop added where a line passes nearest to a place."""
        return notebook("edits").add_stop(self, line, at)

    def remove_stop(self, line: Any, at: Any) -> Self:
        """Return the plan without the stop of a line that is nearest to a place."""
        return notebook("edits").remove_stop(self, line, at)

    def close_street(self, at: Any) -> Self:
        """Return the plan with the street nearest to a place closed to buses. Planned lines on it go round."""
        return notebook("edits").close_street(self, at)

    def reopen_street(self, at: Any) -> Self:
        """Return the plan with the closed street at a place open again."""
        return notebook("edits").reopen_street(self, at)

    def with_next_line(self, **options: Any) -> Self:
        """Return the plan with the direct line that passes the most of those whom it does not serve.

        The line keeps within the plan's `fleet`. The options are those of `evaluate`, except `today` and its speeds.
        """
        return notebook("edits").with_next_line(self, options)

    def improve_line(self, line: Any, **options: Any) -> Self:
        """Return the plan with a better course for a planned line and its buses, or unchanged if none is found.

        The options are those of `with_next_line`.
        """
        return notebook("edits").improve_line(self, line, options)

    def isochrone(self, origin: Any, **options: Any) -> "gpd.GeoDataFrame":
        """Return the junctions that can be reached from a place, with the minutes to each.

        The options are those of `travel_times`.
        """
        return notebook("edits").isochrone_frame(self, origin, options)

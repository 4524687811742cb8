"""The nodes, ways and relations in Overpass's replies."""

from typing import Any

from kstep_core.errors import DownloadError
from kstep_core.sources.download.servers import OVERPASS
from kstep_core.sources.osm.ways import OsmData


def collect_replies(replies: list[Any], data: OsmData) -> None:
    """Add all that some replies hold to `data`, or raise `DownloadError` if they are not whole."""
    try:
        for reply in replies:
            for element in reply["elements"]:
                tags = element.get("tags", {})
                if element["type"] == "node":
                    data.add_node(element["id"], element["lon"], element["lat"], tags)
                elif element["type"] == "way":
                    data.add_way(element["id"], element["nodes"], tags)
                elif element["type"] == "relation":
                    members = ((member["type"], member["ref"], member["role"]) for member in element["members"])
                    data.add_restriction(element["id"], members, tags)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise DownloadError(
            f"The street server's reply is not OpenStreetMap data. Check {OVERPASS.variable}."
        ) from error
    if data.lacks_nodes():
        raise DownloadError("The street server's reply lacks some streets' nodes, so it was not used. Try again.")

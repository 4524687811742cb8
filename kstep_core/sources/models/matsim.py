"""MATSim's network.xml."""

from xml.etree.ElementTree import Element

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.sources.models.numbers import kmh
from kstep_core.sources.raw.xml_stream import elements

_PLACELESS = "Atlantis"  # MATSim's name for no coordinate system.


def read_matsim(text: str, name: str) -> GraphRecords:
    """Return a network whose links are one-way. Those that take no car or bus are closed."""
    records = GraphRecords(name, "MATSim network")
    records.directed = True
    for element in elements(text, name):
        if element.tag == "node":
            records.add_node(element.get("id"), {axis: element.get(axis) for axis in "xy"})
            element.clear()
        elif element.tag == "link":
            extra = _attributes(element)
            link = {
                "length": element.get("length"),
                "free_speed": kmh(element.get("freespeed")),
                "allowed_uses": element.get("modes"),
                "type": (extra.get("osm:way:highway") or extra.get("type") or "").removeprefix("highway."),
                "name": extra.get("osm:way:name") or extra.get("name"),
                "tunnel": extra.get("osm:way:tunnel"),
            }
            records.add_edge(element.get("from"), element.get("to"), link)
            element.clear()
        elif element.tag == "network":
            crs = _attributes(element).get("coordinateReferenceSystem")
            records.crs = None if crs == _PLACELESS else crs
    return records


def _attributes(element: Element) -> dict[str | None, str]:
    return {item.get("name"): (item.text or "").strip() for item in element.iterfind("attributes/attribute")}

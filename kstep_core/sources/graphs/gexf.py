"""GEXF, as Gephi and NetworkX write it."""

from xml.etree.ElementTree import Element

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.sources.raw.xml_stream import elements

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(text: str, name: str) -> GraphRecords:
    """Return the graph in a GEXF document. A node's own ``x`` and ``y`` come before its place in the drawing."""
    records = GraphRecords(name, "GEXF")
    titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}

    def attributes(element: Element) -> dict[str, str]:
        found = dict(defaults[element.tag])
        for value in element.iter("attvalue"):
            key = value.get("for") or value.get("id", "")
            found[titles[element.tag].get(key, key)] = value.get("value", "")
        return found

    for element in elements(text, name):
        if element.tag == "node":
            position = element.find("position")
            drawn = {} if position is None else {axis: position.get(axis, "") for axis in "xy"}
            records.add_node(element.get("id"), drawn | attributes(element))
            element.clear()
        elif element.tag == "edge":
            weight = {"weight": element.get("weight")} if "weight" in element.attrib else {}
            directed = _DIRECTED.get(element.get("type", ""))
            records.add_edge(element.get("source"), element.get("target"), {**weight, **attributes(element)}, directed)
            element.clear()
        elif element.tag == "graph":
            records.directed = _DIRECTED.get(element.get("defaultedgetype", ""))
        elif element.tag == "attributes" and (kind := element.get("class", "node")) in titles:
            for attribute in element:
                key = attribute.get("id", "")
                titles[kind][key] = attribute.get("title", key)
                if default := attribute.findtext("default"):
                    defaults[kind][titles[kind][key]] = default
    return records

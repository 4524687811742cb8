"""GraphML, as OSMnx, NetworkX, Gephi, igraph and yEd write it."""

from xml.etree.ElementTree import Element

from kstep_core.cleaning.choices import FLAT
from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.cleaning.tabular.cells import plain_numbers
from kstep_core.errors import InputError
from kstep_core.sources.raw.xml_stream import elements


def read_graphml(text: str, name: str) -> GraphRecords:
    """Return the graph in a GraphML document. Values stay text, whatever type their keys declare."""
    records = GraphRecords(name, "GraphML")
    groups = []
    # yEd calls every drawing directed, whether or not it shows arrows.
    from_yed = "yfiles." in text
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}

    def attributes(element: Element) -> dict[str, str]:
        found = dict(defaults[element.tag])
        for child in element:
            if child.tag == "data" and not len(child):
                key = child.get("key", "")
                found[names.get(key, key)] = child.text or ""
        return found

    for element in elements(text, name):
        if element.tag == "node":
            found = attributes(element)
            if "x" not in found and "lon" not in found and (drawn := _yed_position(element)):
                found |= drawn
                records.crs = FLAT
            records.add_node(element.get("id"), found)
            if element.find("graph") is not None:
                groups.append(element.get("id", ""))
            element.clear()
        elif element.tag == "edge":
            directed = {"true": True, "false": False}.get(element.get("directed", ""))
            records.add_edge(element.get("source"), element.get("target"), attributes(element), directed)
            element.clear()
        elif element.tag == "key":
            key = element.get("id", "")
            names[key] = element.get("attr.name", key)
            if default := element.findtext("default"):
                for kind, values in defaults.items():
                    if element.get("for", "all") in (kind, "all"):
                        values[names[key]] = default
        elif element.tag == "graph":
            records.crs = attributes(element).get("crs") or records.crs
            stated = None if from_yed else element.get("edgedefault")
            records.directed = None if stated is None else stated == "directed"
        elif element.tag == "hyperedge":
            raise InputError(f"{name} has hyperedges, which join more than two nodes. Export it with plain edges.")
        elif element.tag == "graphml" and len(element.findall("graph")) > 1:
            raise InputError(f"{name} holds several graphs. Save the one that you want in a file of its own.")
    if groups:
        records.drop_unused(groups)
    if names.get("v_name") == "name":
        records.name_nodes_by("name")  # igraph numbers its nodes, and keeps their ids under this key.
    return records


def _yed_position(node: Element) -> dict[str, str]:
    """Return the centre of a node's box in a yEd drawing, where y runs downwards."""
    box = next(node.iter("Geometry"), None)
    sides = None if box is None else plain_numbers([box.get(side, "0") for side in ("x", "y", "width", "height")])
    if sides is None:
        return {}
    x, y, width, height = sides.tolist()
    return {"x": str(x + width / 2), "y": str(-y - height / 2)}

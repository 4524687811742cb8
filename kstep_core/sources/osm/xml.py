"""OpenStreetMap's XML format, streamed. Osmium is not used here, as it takes what JOSM deleted for live objects."""

from collections.abc import Iterable
from xml.parsers import expat

from kstep_core.errors import InputError
from kstep_core.sources.osm.restrictions import Member
from kstep_core.sources.osm.ways import OsmData

MAX_DEPTH = 20


def collect_xml(chunks: Iterable[bytes] | Iterable[str], name: str, data: OsmData) -> None:
    """Add all that is of use in a file to `data`. XML that is not well formed raises `expat.ExpatError`."""
    parser = expat.ParserCreate()
    reader = _Reader(name, data, parser)
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.EntityDeclHandler = parser.AttlistDeclHandler = reader.refuse_entities
    try:
        for chunk in chunks:
            parser.Parse(chunk)
        parser.Parse(b"", True)
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        problem = f"the attribute {error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"{name}, line {parser.CurrentLineNumber}: {problem}. Export the file again.") from error


def _is_live(attributes: dict[str, str]) -> bool:
    return attributes.get("action") != "delete" and attributes.get("visible") != "false"


class _Reader:
    def __init__(self, name: str, data: OsmData, parser: expat.XMLParserType) -> None:
        self.name, self.data, self.parser = name, data, parser
        self.depth = 0
        self.way: int | None = None
        self.node: int | None = None
        self.relation: int | None = None
        self.members: list[Member] = []
        self.nodes: list[int] = []
        self.tags: dict[str, str] = {}
        self.remark = ""

    def start(self, element: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH or (self.depth == 1 and element != "osm"):
            raise InputError(f"{self.name} is not an OpenStreetMap extract. Export the area as .osm or .osm.pbf.")
        if self.way is not None:
            if element == "nd":
                self.nodes.append(int(attributes["ref"]))
                if "lat" in attributes:
                    self.data.add_node(self.nodes[-1], float(attributes["lon"]), float(attributes["lat"]))
            elif element == "tag":
                self.tags[attributes["k"]] = attributes["v"]
        elif element == "node" and _is_live(attributes):
            self.node, self.tags = int(attributes["id"]), {}
            self.data.add_node(self.node, float(attributes["lon"]), float(attributes["lat"]))
        elif element == "tag":
            self.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif element == "member" and self.relation is not None:
            self.members.append((attributes.get("type", ""), int(attributes["ref"]), attributes.get("role", "")))
        elif element == "relation" and _is_live(attributes):
            self.relation, self.members, self.tags = int(attributes["id"]), [], {}
        elif element == "way" and _is_live(attributes):
            self.way, self.nodes, self.tags = int(attributes["id"]), [], {}
        elif element == "way":
            self.data.ways.pop(int(attributes["id"]), None)
        elif element == "remark":
            self.parser.CharacterDataHandler = self.add_to_remark

    def end(self, element: str) -> None:
        self.depth -= 1
        if element == "way" and self.way is not None:
            self.data.add_way(self.way, self.nodes, self.tags)
            self.way = None
        elif element == "node" and self.node is not None:
            if self.tags:
                self.data.tag_node(self.node, self.tags)
            self.node = None
        elif element == "relation" and self.relation is not None:
            self.data.add_restriction(self.relation, self.members, self.tags)
            self.relation = None
        elif element == "remark":
            self.parser.CharacterDataHandler = None
            if "error" in self.remark:
                raise InputError(
                    f"{self.name} is only part of an Overpass reply ({self.remark.strip()}). "
                    "Download it again, for a smaller area if need be."
                )

    def add_to_remark(self, text: str) -> None:
        self.remark = (self.remark + text)[:200]

    def refuse_entities(self, *_: object) -> None:
        raise InputError(f"{self.name} declares XML entities, which are not accepted. Export it without a DOCTYPE.")

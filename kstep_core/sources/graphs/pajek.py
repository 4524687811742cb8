"""Pajek: vertices, then edges and arcs as pairs, as lists or as a matrix."""

import re
from collections.abc import Iterator

from kstep_core.cleaning.graphs import GraphRecords
from kstep_core.cleaning.tabular.cells import looks_numeric
from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import check_counts

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SHAPES = frozenset({"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"})

# Two vertices, the attributes, and whether it is an arc.
_Edge = tuple[int, int, dict[str, str], bool]


def read_pajek(text: str, name: str) -> GraphRecords:
    """Return the graph in a Pajek file. Labels are the nodes' ids, unless two are alike."""
    count = None
    vertices: dict[int, list[str]] = {}
    edges: list[_Edge] = []
    matrix_row = 0
    for line, section, words in _lines(text):
        try:
            if words[0].startswith("*"):
                matrix_row = 0
                if section == "*vertices":
                    if count is not None:
                        raise InputError(f"{name} holds several networks. Save the one you want in a file of its own.")
                    count = int(words[1])
                    check_counts(name, nodes=count)
            elif section == "*vertices":
                vertices[int(words[0])] = words[1:]
            elif section in ("*edges", "*arcs"):
                weighted = len(words) > 2 and looks_numeric(words[2])
                attributes = ({"weight": words[2]} if weighted else {}) | _pairs(words[2 + weighted :])
                edges.append((int(words[0]), int(words[1]), attributes, section == "*arcs"))
            elif section in ("*edgeslist", "*arcslist"):
                edges += [(int(words[0]), int(other), {}, section == "*arcslist") for other in words[1:]]
            elif section == "*matrix":
                if len(words) != count:
                    raise ValueError("the matrix is not square")
                matrix_row += 1
                edges += [
                    (matrix_row, other, {"weight": cell}, True) for other, cell in enumerate(words, 1) if float(cell)
                ]
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(f"{name}, line {line}: it is not valid in Pajek's {section}. Correct it.") from error
    return _records(name, count or 0, vertices, edges)


def _records(name: str, count: int, vertices: dict[int, list[str]], edges: list[_Edge]) -> GraphRecords:
    numbers = sorted(vertices) if len(vertices) >= count else range(1, count + 1)
    ids = {number: (vertices.get(number) or [""])[0] or str(number) for number in numbers}
    if len(set(ids.values())) < len(ids):
        ids = {number: str(number) for number in numbers}
    records = GraphRecords(name, "Pajek")
    for number in numbers:
        rest = vertices.get(number, [])[1:]
        placed = next((index for index, word in enumerate(rest) if not looks_numeric(word)), len(rest))
        position = dict(zip("xy", rest[:placed], strict=False))
        records.add_node(ids[number], position | _pairs([word for word in rest[placed:] if word not in _SHAPES]))
    for first, second, attributes, directed in edges:
        if first not in ids or second not in ids:
            raise InputError(f"{name} has an edge from {first} to {second}, but {count} vertices. Correct one of them.")
        records.add_edge(ids[first], ids[second], attributes, directed)
    return records


def _pairs(words: list[str]) -> dict[str, str]:
    pairs = zip(words[::2], words[1::2], strict=False)
    return {key: value for key, value in pairs if not key.endswith(("_fact", "_size"))}


def _lines(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, section and words of each line, less comments and the partitions and vectors of a project."""
    section, in_network = "", True
    for number, line in enumerate(text.split("\n"), start=1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if not words or words[0].startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            if section in ("*network", "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
                in_network = section == "*network"
        if in_network:
            yield number, section, words

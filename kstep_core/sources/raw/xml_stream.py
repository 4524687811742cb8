"""XML read piece by piece, with no entities and nothing fetched."""

from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers import expat

from kstep_core.errors import InputError

_CHUNK_CHARACTERS = 1 << 16


def refuse_entities(chunks: Iterable[str] | Iterable[bytes], name: str) -> None:
    """Refuse XML that declares entities, reading no further than its first element. Other content passes."""
    started = []

    def refuse(*_: object) -> None:
        raise InputError(f"{name} declares XML entities, which are not accepted. Export it again without a DOCTYPE.")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    parser.AttlistDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: started.append(tag)
    for chunk in chunks:
        try:
            parser.Parse(chunk)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError):
            return
        if started:
            return


def elements(text: str, name: str) -> Iterator[Element]:
    """Yield each element once it is complete, with its tag less any namespace. The root comes last."""
    text = text.lstrip()
    refuse_entities(_chunks(text), name)
    parser: Any = XMLPullParser(["end"])
    try:
        for chunk in _chunks(text):
            if chunk:
                parser.feed(chunk)
            else:
                parser.close()
            for _, element in parser.read_events():
                element.tag = element.tag.rpartition("}")[2]
                yield element
    except ParseError as error:
        raise InputError(f"{name} is not whole, well-formed XML ({error}). Export it again.") from error


def _chunks(text: str) -> Iterator[str]:
    for start in range(0, len(text), _CHUNK_CHARACTERS):
        yield text[start : start + _CHUNK_CHARACTERS]
    yield ""

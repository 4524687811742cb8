"""What has to be known of an answer to show it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from kstep_core.network import Network
from kstep_core.render.exports.gis import Feature
from kstep_core.render.exports.records import Record
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.text.words.figures import Figure

Table = Sequence[Sequence[str]]
"""Rows of text, under a row of headings."""


class View(ABC):
    """One kind of answer, in each of the forms that Python users get."""

    network: Network
    layers: tuple[str, ...]

    @abstractmethod
    def rows(self) -> list[Record]:
        """Return the rows of its table."""

    @abstractmethod
    def features(self, layer: str) -> Iterable[Feature]:
        """Return the features of one of its `layers`. Those of other layers may come with them."""

    @abstractmethod
    def overlay(self) -> Overlay:
        """Return what its map draws."""

    @abstractmethod
    def file(self, ending: str) -> bytes:
        """Return its file in a format, or refuse the format."""

    @abstractmethod
    def summary(self) -> Sequence[str | Table]:
        """Return the paragraphs and tables that a notebook shows of it."""


def figure_table(figures: Sequence[Figure]) -> Table:
    """Return headline figures side by side, as the dashboard has them."""
    return [[each.label for each in figures], [each.value for each in figures], [each.detail for each in figures]]

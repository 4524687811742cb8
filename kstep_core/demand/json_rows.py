"""Tables saved as a JSON list of rows with the header first, as the US Census Bureau's API gives them."""

import re
from pathlib import Path

from kstep_core.cleaning.tabular.table import Table
from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import check_counts
from kstep_core.sources.raw.text import read_text

_OPENING = re.compile(rb'\[\s*\[\s*"')


def json_table(path: Path, encoding: str | None) -> Table | None:
    """Return the table in a JSON file, or None when it holds anything else."""
    from kstep_core.sources.gis.geojson import parse_json

    with path.open("rb") as file:
        if not _OPENING.match(file.read(64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")):
            return None
    header, *rows = parse_json(read_text(path, encoding).content, path.name)
    check_counts(path.name, rows=len(rows))
    for number, row in enumerate(rows, start=2):
        if not isinstance(row, list) or len(row) != len(header):
            raise InputError(f"{path.name}, row {number}: it does not fit the header. Download the table again.")
    table = Table.from_records(path.name, [dict(zip(map(str, header), row, strict=True)) for row in rows], "row")
    return Table(path.name, table.columns, range(2, len(rows) + 2))

"""Upload boxes. A file that plainly belongs in another box is passed to that one."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from kstep_app.disk import Upload
from kstep_app.keeping import kept_work
from kstep_app.state import Box, state, uninterrupted
from kstep_app.widgets import display
from kstep_core.render.text.words import counted

LABELS = {
    "network": "Network file, or all its parts",
    "demand": "People or jobs",
    "existing": "Existing stops",
    "route": "My own route",
    "scenarios": "Open a file of scenarios",
}
_KINDS = {
    "network": "a street network",
    "demand": "people or jobs",
    "existing": "transit stops",
    "scenarios": "saved scenarios",
}
_ENDINGS = {
    "network": (".pbf", ".osm", ".osm.gz", ".osm.bz2", ".graphml", ".gexf", ".network.zip"),
    "demand": (".tif", ".tiff"),
    "scenarios": (".kstep",),
}
_PEOPLE_COLUMNS = {"population", "pop", "residents", "jobs", "households"}


def box_for(file: Upload, dropped_in: str) -> str:
    """Return the box that a file belongs in, which is the one that it was dropped in unless that is plainly wrong."""
    name = file.name.lower()
    if by_ending := next((box for box, endings in _ENDINGS.items() if name.endswith(endings)), None):
        return by_ending
    if name.endswith(".zip"):
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(io.BytesIO(file.data)) as z:
            if {"stops.txt", "stop_times.txt"} <= {PurePosixPath(member).name for member in z.namelist()}:
                return "existing"
    if name.endswith((".csv", ".txt", ".tsv")):
        start = file.data[:2000].replace(b"\0", b"").decode("ascii", "ignore")  # Plain letters, in UTF-16 too.
        columns = set(re.findall(r"\w+", re.split("[\r\n]", start.lower())[0]))
        is_stops, is_people = "stop_lat" in columns, bool(columns & _PEOPLE_COLUMNS)
        if is_people and not is_stops and dropped_in != "network":  # There it may be a node table.
            return "demand"
        if name == "stops.txt" and is_stops and dropped_in != "route":
            return "existing"
    return dropped_in


def box(name: str) -> Box:
    """Return the state of a box."""
    return state.inputs.boxes.setdefault(name, Box())


def _key(name: str) -> str:
    return f"{name}_files{box(name).emptied}"


def _uploads(files: Sequence[Any]) -> list[Upload]:
    """Return a box's files. A page that was open while the server restarted lists some that are no longer there."""
    return [Upload(file.file_id, file.name, file.getvalue()) for file in files if isinstance(file, UploadedFile)]


def _pass_on(name: str, files: Sequence[Upload]) -> None:
    strays = [(file, right) for file in files if (right := box_for(file, name)) != name]
    own = box(name)
    # Feeds add up, and a census table that could not be read alone awaits its boundaries. Elsewhere a new file takes
    # the place of one that was passed here.
    awaits_more = name == "existing" or (name == "demand" and not own.applied and any(file.data for file in own.handed))
    if name == "network" and own.applied:  # Its reader finds out whether the new file is a part of the old.
        awaits_more = True
    if not awaits_more:
        own.handed = own.handed if strays else ()
    if not strays:
        own.files = (*own.handed, *files)  # The streets may change before this box is drawn.
        return
    own.handed += tuple(file for file in files if box_for(file, name) == name)
    own.emptied += 1
    for right in dict.fromkeys(right for _, right in strays):
        moved = tuple(file for file, belongs in strays if belongs == right)
        if right != "existing":
            kept_work.empty_box(right)
        elif {file.name for file in moved} & {file.name for file in box(right).files}:
            box(right).handed = box(right).files  # Of two feeds with one name the later counts, so these go first.
            box(right).emptied += 1
        box(right).handed += moved
        names = " and ".join(file.name for file in moved)
        state.messages.append(f"{names} went to “{LABELS[right]}”, which is the box for {_KINDS[right]}.")
        if right == "network":
            state.inputs.picker = "upload"


def files_in(name: str, on_remove: Callable[[Upload], None] | None = None, **widget: Any) -> list[Upload]:
    """Show a box, and return its files. `on_remove` is told of each that the visitor takes out."""
    key = _key(name)

    def changed() -> None:
        files = _uploads(st.session_state[key])
        with uninterrupted():
            if key != _key(name):  # The browser is resending what the box held before it was emptied.
                return
            staying = {file.id for file in (*box(name).handed, *files)}
            for file in box(name).files:
                if on_remove and file.id not in staying:
                    on_remove(file)
            _pass_on(name, files)

    own = st.file_uploader(LABELS[name], accept_multiple_files=True, key=key, on_change=changed, **widget)
    if (handed := box(name).handed) and not (name == "demand" and box(name).applied):
        loaded(", ".join(file.name for file in handed), f"handed_{name}", partial(setattr, box(name), "handed", ()))
    return [*handed, *_uploads(own)]


def holding(name: str, files: Sequence[Upload]) -> tuple[str, ...]:
    """Return what tells these files from others, and forget the columns that earlier ones offered."""
    ids = tuple(file.id for file in files)
    if box(name).holding != ids:
        box(name).holding, box(name).columns = ids, {}
    box(name).files = tuple(files)
    return ids


def in_use(names: Iterable[str]) -> bool:
    """Return whether any of some boxes has had files, whose progress and questions should stay in view."""
    return any(box(name).handed or box(name).holding or box(name).applied for name in names)


def loaded(what: str, key: str, remove: Callable[[], None]) -> None:
    """Show something that was read from a file, with a button that removes it."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        display.notice(what, "plain")
        st.button("Remove", key=f"remove_{key}", on_click=remove, type="tertiary")


def notes(texts: Sequence[str]) -> None:
    """Show what a reader left out or assumed, folded away."""
    if texts:
        with st.expander(counted(len(texts), "note"), type="compact"):
            for text in texts:
                display.notice(text, "quiet")

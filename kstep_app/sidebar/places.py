"""Download a place from OpenStreetMap, after showing what was matched."""

from typing import NamedTuple

import streamlit as st

from kstep_app import link
from kstep_app.jobs import background
from kstep_app.state import KEEP, number, set_network, state
from kstep_app.widgets import display
from kstep_core.sources.download.place import PAPER_CITIES, Place, download_place, find_place, is_cached
from kstep_core.sources.download.search import RADIUS_RANGE
from kstep_core.sources.options import NETWORK_TYPES


class _Request(NamedTuple):
    """What was asked for. `attempt` differs with each click, so that a failure can be tried again."""

    kind: str
    query: str
    radius: int | None
    streets: str
    attempt: int


def follow_link(parameters: dict[str, str]) -> bool:
    """Ask for the place that a link names, and return whether it names one."""
    kind = next((kind for kind in ("place", "paper") if kind in parameters), None)
    if kind is None:
        return False
    try:
        radius = number(int, *RADIUS_RANGE)(parameters["around"]) if "around" in parameters else None
        streets = NETWORK_TYPES[NETWORK_TYPES.index(parameters.get("streets", "drive"))]
        if kind == "paper" and parameters[kind] not in PAPER_CITIES:
            raise ValueError(kind)
    except ValueError:
        link.complain(["place"])
        return False
    state.update({"picker": kind, f"{kind}_query": parameters[kind], "around": radius, "streets": streets})
    _ask(kind)
    return True


def _ask(kind: str) -> None:
    radius = state.get("around") if kind == "place" else None
    attempt = state.request.attempt + 1 if "request" in state else 0
    state.request = _Request(kind, state[f"{kind}_query"], radius, state.streets, attempt)


def _streets_and_button(kind: str, label: str) -> None:
    st.radio("Streets for", NETWORK_TYPES, format_func=str.capitalize, key="streets", horizontal=True, **KEEP)
    st.form_submit_button(label, on_click=_ask, args=[kind], type="primary")


def show_search() -> None:
    """Show the search for a name, an address or coordinates."""
    with st.form("place_form", border=False):
        st.text_input("Place, address or “latitude, longitude”", key="place_query", max_chars=200, **KEEP)
        st.number_input(
            "Radius round it (m)", *RADIUS_RANGE, None, 500, key="around", placeholder="Its own outline", **KEEP
        )
        _streets_and_button("place", "Find")
    _follow_request("place")


def show_presets() -> None:
    """Show the paper's cities."""
    with st.form("paper_form", border=False):
        st.selectbox("One square mile, from today's OpenStreetMap data", list(PAPER_CITIES), key="paper_query", **KEEP)
        _streets_and_button("paper", "Download")
    _follow_request("paper")


def _follow_request(kind: str) -> None:
    request = state.get("request")
    if request is None or request.kind != kind:
        return
    met, place, network = state.get("downloaded", (None, None, None))
    if met == request:
        if network is state.network:
            display.notice(place.summary)
        return
    search = background.single(
        "search",
        request,
        lambda _: PAPER_CITIES[request.query] if kind == "paper" else find_place(request.query, radius=request.radius),
    )
    if search.value is None:
        display.notice(search.error or "Looking it up…", "error" if search.error else "info")
        return
    place = search.value
    display.notice(place.summary)
    if place.is_large and state.get("confirmed") != request and not is_cached(place, request.streets):
        st.button("Download this large area", on_click=state.update, kwargs={"confirmed": request})
    else:
        _download(request, place)


def _download(request: _Request, place: Place) -> None:
    job = background.single(
        "download",
        request,
        lambda run: download_place(
            place, network_type=request.streets, progress=lambda stage: run.report(stage, 0.5), cancel=run.cancel
        ),
    )
    display.status(job, "download")
    if job.value is not None:
        origin = {request.kind: request.query, "around": request.radius, "streets": request.streets}
        set_network(job.value, {name: str(value) for name, value in origin.items() if value not in (None, "drive")})
        link.apply_settings(state.pop("awaited_link", {}))
        state.downloaded = request, place, job.value

"""Download a place from OpenStreetMap, after showing what was matched."""

import streamlit as st

from kstep_app import link
from kstep_app.jobs import background
from kstep_app.keeping import kept_work
from kstep_app.link_fields import number
from kstep_app.state import PlaceRequest, state, uninterrupted, update
from kstep_app.widgets import display, forms
from kstep_core.sources.download.place import PAPER_CITIES, Place, download_place, find_places, is_cached
from kstep_core.sources.download.policies import NOMINATIM_POLICY, OVERPASS_POLICY
from kstep_core.sources.download.search import RADIUS_RANGE
from kstep_core.sources.options import NETWORK_TYPES


@uninterrupted()
def follow_link(parameters: dict[str, str]) -> bool:
    """Ask for the place that a link names, and return whether it names one."""
    kind = next((kind for kind in ("place", "paper") if kind in parameters), None)
    if kind is None:
        return False
    try:
        radius = number(int, *RADIUS_RANGE)(parameters["around"]) if "around" in parameters else None
        match = number(int, 1, 100)(parameters["match"]) if "match" in parameters else None
        streets = NETWORK_TYPES[NETWORK_TYPES.index(parameters.get("streets", "drive"))]
        if kind == "paper" and parameters[kind] not in PAPER_CITIES:
            raise ValueError(kind)
    except ValueError:
        link.complain(["place"])
        return False
    state.inputs.picker = kind
    _ask(kind, parameters[kind], radius, streets, match)
    return True


def offer_bus_streets() -> None:
    """Show a button that downloads the place on screen again, by a bus's rules."""

    def ask() -> None:
        follow_link((state.inputs.origin or {}) | {"streets": "bus"})

    st.button("Download a bus's streets", on_click=ask)


def _ask(kind: str, query: str, radius: int | None, streets: str, match: int | None = None) -> None:
    attempt = state.inputs.request.attempt + 1 if state.inputs.request else 0
    state.inputs.request = PlaceRequest(kind, query, radius, streets, attempt, match)


def _last(kind: str) -> PlaceRequest:
    """Return what a form last asked for."""
    streets = "bus" if state.choices.bus else "drive"
    return (
        state.inputs.request
        if state.inputs.request and state.inputs.request.kind == kind
        else PlaceRequest(kind, "", None, streets, 0)
    )


def _streets_and_button(kind: str, label: str) -> None:
    def submit() -> None:
        form = st.session_state
        _ask(kind, form[f"{kind}_query"], form["around"] if kind == "place" else None, form["streets"])

    index = NETWORK_TYPES.index(_last(kind).streets)
    st.radio("Streets for", NETWORK_TYPES, index, format_func=str.capitalize, key="streets", horizontal=True)
    st.form_submit_button(label, on_click=submit, type="primary")


def show_search() -> None:
    """Show the search for a name, an address or coordinates."""
    last = _last("place")
    st.session_state.setdefault("around", last.radius)
    with st.form("place_form", border=False):
        st.text_input("Place, address or “latitude, longitude”", last.query, key="place_query", max_chars=200)
        st.number_input(
            "Radius round it (m)",
            *RADIUS_RANGE,
            None,
            500,
            key="around",
            placeholder="Its own outline",
            persist_state="session",
        )
        _streets_and_button("place", "Find")
    st.caption(
        f"From OpenStreetMap, under the usage policies of [Nominatim]({NOMINATIM_POLICY}) and "
        f"[Overpass]({OVERPASS_POLICY})."
    )
    _follow_request("place")


def show_presets() -> None:
    """Show the paper's cities."""
    cities = list(PAPER_CITIES)
    with st.form("paper_form", border=False):
        index = cities.index(_last("paper").query or cities[0])
        st.selectbox("One square mile, from today's OpenStreetMap data", cities, index, key="paper_query")
        _streets_and_button("paper", "Download")
    _follow_request("paper")


def _follow_request(kind: str) -> None:
    request = state.inputs.request
    if request is None or request.kind != kind:
        return
    search = background.single(
        "search",
        request._replace(match=None),
        lambda _: (
            [PAPER_CITIES[request.query]] if kind == "paper" else find_places(request.query, radius=request.radius)
        ),
    )
    if search.value is None:
        display.notice(search.error or "Looking it up…", "error" if search.error else "info")
        return
    places = {place.match: place for place in search.value}
    match = request.match or next(iter(places))
    if len(places) > 1:
        chosen = match if match in places else next(iter(places))
        choose = forms.bound("match", chosen, lambda new: update({"request": request._replace(match=new)}))
        titles = {place.match: place.label for place in places.values()}
        forms.choice(st.selectbox, f"{len(places)} places match", titles, chosen, **choose)
    if match not in places:
        display.notice(f"This name no longer has a match {match}. Find it again, and choose one.", "error")
        return
    place = places[match]
    met, network = state.inputs.downloaded or (None, None)
    if met == request:
        if network is state.choices.network:
            display.notice(place.summary)
        return
    display.notice(place.summary)
    if place.is_large and state.inputs.confirmed != request and not is_cached(place, request.streets):
        st.button("Download this large area", on_click=update, args=[{"confirmed": request}])
    else:
        _download(request, place)


def _download(request: PlaceRequest, place: Place) -> None:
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
        origin["match"] = None if place.match == 1 else place.match
        link_to = {name: str(each) for name, each in origin.items() if each not in (None, "drive")}
        is_reread = {**link_to, "streets": ""} == {**(state.inputs.origin or {}), "streets": ""}
        with uninterrupted():
            (kept_work.reread_network if is_reread else kept_work.receive_network)(job.value, link_to)
            if state.awaited_link:
                link.apply_settings(state.awaited_link)
            state.inputs.downloaded = request, job.value
            state.awaited_link = None

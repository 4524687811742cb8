"""Method: how it works, and the paper's experiments."""

import inspect
from functools import cache, partial
from pathlib import Path
from typing import Any

import streamlit as st

import kstep_app
from kstep_app.jobs import answers, background
from kstep_app.jobs.offload import in_process
from kstep_app.navigation import run_dashboard
from kstep_app.state import state, update
from kstep_app.widgets import controls, display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.outcome import variant
from kstep_core.analysis.paper import measures
from kstep_core.analysis.paper.algorithm1 import Algorithm1
from kstep_core.analysis.paper.experiments import ALL_PAIRS_UP_TO, pruning_experiment, race
from kstep_core.network import Network, fingerprint
from kstep_core.render.charts import method_charts
from kstep_core.render.maps.overlays import Overlay, outcome_overlay
from kstep_core.render.text import words
from kstep_core.render.text.words import Figure
from kstep_core.settings import Settings
from kstep_core.sources import generators

VIEWS = {
    "idea": "How it works",
    "measures": "This network",
    "algorithm": "Algorithm 1",
    "pruning": "The pruning experiment",
}


def show() -> None:
    """Draw the page."""
    view = controls.view_choice("Topic", "topic", VIEWS)
    {"idea": _idea, "measures": _measures, "algorithm": _algorithm, "pruning": _pruning}[view]()


@cache
def _example() -> Network:
    return generators.grid(7, 10)


def _idea() -> None:
    problem, proof = (Path(kstep_app.__file__).parent / "method.md").read_text(encoding="utf-8").split("\n---\n")
    st.markdown(problem)
    job = answers.solves_job("example", _example(), [Settings(k=k) for k in (1, 2, 3)], wait=0.7)
    display.status(job, "example")
    for column, result in zip(st.columns(3), list(job.items), strict=False):
        with column:
            title = f"k = {result.k}: {words.route_length(result)} cover {result.coverage} of {result.total}"
            display.chart(method_charts.example_chart(result, title, 250), f"example{result.k}")
    display.notice("Squares are the route, discs its catchment, and rings the junctions left out.", "quiet")
    st.markdown(proof)


def _k_slider() -> int:
    return st.slider("Walk, k (blocks)", 0, max(12, state.choices.k), state.choices.k, **forms.field("k"))


def _measures() -> None:
    network, k = state.choices.network, _k_slider()
    key, large = fingerprint(network), network.node_count > measures.QUICK_COUNT_NODES
    ratio = Figure("Shortest paths a pair", "–", "not counted yet")
    diametral = background.single("diametral", (key, k), lambda run: measures.best_diametral_route(network, k, run))
    unlimited = answers.solves_job("best", network, [Settings(k=k)], wait=0.4)
    work: list[background.Job[Any]] = [diametral, unlimited]
    if not large or st.checkbox("Count shortest paths too (a search from every junction)"):
        count = background.single(
            "ratio", key, lambda run: words.path_ratio(measures.shortest_path_ratio(network, run))
        )
        ratio = ratio._replace(value=count.value, detail="on average, as the paper counts") if count.value else ratio
        work.append(count)
    with st.container():
        if (route := diametral.value) and (best := unlimited.value):
            display.figures(
                [
                    Figure("Diameter", words.counted(route.hops, "block"), "the longest shortest path"),
                    ratio,
                    Figure(
                        "Best diametral route covers",
                        words.number(route.coverage),
                        f"on the map; {words.proof(route).lower()}",
                    ),
                    Figure(
                        "Best of all routes covers",
                        words.number(best.coverage),
                        f"in {words.counted(best.hops, 'block')}; {words.proof(best).lower()}",
                    ),
                ]
            )
    display.status(next((job for job in work if job.running or job.error), diametral), "measures")
    show_map(outcome_overlay(variant(answers.scenario(), route)) if route else Overlay(network), "diametral", 580)


def _algorithm() -> None:
    st.markdown(
        "The paper's Algorithm 1, in plain Python. Between two nodes it lengthens every shortest path, layer by layer. "
        "With pruning, it keeps only the best of the paths that share their last 2k nodes."
    )
    network, k = state.choices.network, _k_slider()
    prune = st.toggle("Pruning", value=True)
    scope = "every pair of junctions" if network.node_count <= ALL_PAIRS_UP_TO else "the two ends of the best route"
    display.notice(
        f"On {network.name}, both methods search between {scope}. "
        f"Networks of up to {ALL_PAIRS_UP_TO} junctions get every pair.",
        "quiet",
    )
    key = fingerprint(network), k, prune
    st.button("Run both", type="primary", on_click=update, args=[{"experiment": key}])
    if state.views.experiment == key:
        job = background.stream("race", key, partial(in_process, partial(race, network, k, prune)))
        display.status(job, "race")
        rows = [[method, f"{coverage:,}", hops, f"{seconds:.3f}"] for method, coverage, hops, seconds in job.items]
        display.table([["Method", "Coverage", "Hops", "Seconds"], *rows])
    with st.expander("The code"):
        st.code(inspect.getsource(Algorithm1), "python")


def _pruning() -> None:
    st.markdown(
        "The experiment of the paper's Figure 5, on chains of about 85 nodes rather than 500 so that it runs in "
        "seconds. Shorter loops mean more of them, and each doubles the shortest paths. "
        "A method that would hold too many is stopped."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        key = st.number_input("Walk, k (blocks)", 1, 2, width=160), st.number_input("Seed", 0, 10**6, 1, width=160)
        st.button("Run the experiment", type="primary", on_click=update, args=[{"experiment": key}])
    if state.views.experiment != key:
        return
    job = background.stream("experiment", key, partial(in_process, partial(pruning_experiment, *key)))
    trials = [trial for chain in job.items for trial in chain]
    display.status(job, "experiment")
    left, right = st.columns(2)
    with left:
        display.chart(method_charts.pruning_chart(trials, 480), "pruning")
    with right:
        display.table(method_charts.pruning_table(trials))


if __name__ == "__main__":
    run_dashboard()

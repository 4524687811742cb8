"""Compile kernels by running them with nothing to do. Run as a program, this compiles the search's largest one."""

from functools import cache

import numpy as np

from kstep_core.routing.dijkstra import Graph
from kstep_core.runtime.control import Control, core_count
from kstep_core.runtime.side_process import is_uncached, running
from kstep_core.solver.kernels.cover_union import new_cover_union
from kstep_core.solver.kernels.covers import Covers
from kstep_core.solver.kernels.depths import measure_depths, weigh_districts
from kstep_core.solver.kernels.engine import Engine, Rules, build_engine
from kstep_core.solver.kernels.listing import list_paths, new_listing
from kstep_core.solver.kernels.tighten import GainTerms, tighten
from kstep_core.solver.kernels.work import Batch, Effort
from kstep_core.solver.problem import ring_problem
from kstep_core.solver.sweeps.districts import Districts
from kstep_core.solver.sweeps.hierarchy import Hierarchy
from kstep_core.solver.sweeps.lanes import aligned_rows
from kstep_core.solver.undirected.batch import Worker, refine

_NO_NODES = np.empty(0, np.int32)
_NO_BATCH = Batch(_NO_NODES, np.empty(0, np.int64), Effort(0, 0), True)


def compile_on_two_cores() -> None:
    """After a new install, compile what builds and screens an engine while another process compiles the rest."""
    if core_count() > 1 and is_uncached(refine):
        with running(__name__), Control(1, None, None) as control:
            engine = build_engine(ring_problem(), control)
            Worker(engine, control.stop)(_NO_BATCH)


def compile_search() -> None:
    """Compile the search of corridors, with an engine that takes no kernel to build."""
    wide = np.zeros(2, np.int64)
    narrow = np.zeros(2, np.int32)
    hierarchy = Hierarchy(wide, narrow, wide, 0)
    engine = Engine(
        rules=Rules(*[0] * len(Rules._fields)),
        graph=Graph(wide, narrow, wide, wide),
        covers=Covers(wide, narrow, wide, wide, True),
        gains=hierarchy,
        resources=hierarchy,
        own=wide,
        charges=wide,
        ceilings=wide,
        ends=np.zeros(2, np.bool_),
        districts=Districts(narrow, narrow, narrow, narrow, wide, narrow, narrow, narrow),
        depths=wide,
    )
    Worker(engine, wide).refine(_NO_BATCH, 0, wide[:0])


@cache
def compile_for_large_networks() -> None:
    """Compile the kernels of exact shortcuts and of districts."""
    with Control(1, None, None) as control:
        engine = build_engine(ring_problem(), control)
        key_bits = (1, 0)
        terms = GainTerms(engine.covers, engine.charges, engine.own, *key_bits)
        tighten(engine.gains, engine.graph, engine.graph.costs, terms, control)
        union = new_cover_union(engine.covers)
        weigh_districts(engine.covers, _NO_NODES, engine.districts, _NO_NODES, union, engine.depths)
        measure_depths(
            engine.gains,
            engine.districts,
            _NO_NODES,
            engine.own,
            engine.ends,
            key_bits,
            aligned_rows(1),
            _NO_NODES,
            engine.depths,
            control.stop,
        )


@cache
def compile_listing() -> None:
    """Compile the kernels that list paths."""
    with Control(1, None, None) as control:
        engine = build_engine(ring_problem(), control)
        listing = new_listing(engine, control.stop)
        list_paths(engine, listing, _NO_BATCH, np.empty(0, np.int64), _NO_NODES, control.stop)


if __name__ == "__main__":
    compile_search()

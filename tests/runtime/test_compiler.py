"""The cache is never stale, is not refreshed for nothing, and outlives changes to numba's private parts."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kstep_core
from kstep_core.runtime import compiler, fingerprint, linking, side_process
from kstep_core.solver.undirected import batch, compiling

COMPILER = "from kstep_core.runtime.compiler import inlined, kernel\n"
FILES = {
    "sizes.py": "STEP = 1\n",
    "sums.py": "def twice(value):\n    return 2 * value\n",
    "fields.py": "import typing\nclass Pair(typing.NamedTuple):\n    left: int\n    right: int\n",
    "plain.py": "class Report:\n    title = 'old'\ndef show():\n    return 'old'\n",
    "deep/inner.py": COMPILER + "from toy.sizes import STEP\n@inlined\ndef step(value):\n    return value + STEP\n",
    "deep/middle.py": COMPILER + "from toy.deep.inner import step\n@inlined\ndef up(value):\n    return step(value)\n",
    "other.py": COMPILER + "@kernel\ndef unrelated():\n    return 1\n",
    "top.py": COMPILER
    + """
from toy.deep import middle
from toy.fields import Pair
from toy.plain import Report, show
from toy.sums import twice
SCALE = twice(5)
@kernel
def answer(pair: Pair):
    return SCALE * middle.up(pair.left)
""",
}


class Toy:
    """A package of kernels, which `run` imports afresh as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in FILES.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)

    def edit(self, name, old, new):
        assert old in FILES[name]
        (self.folder / name).write_text(FILES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        fingerprint._source.cache_clear()
        fingerprint._imported_contents.cache_clear()

    def run(self):
        self.forget()
        importlib.import_module("toy.other")
        top = importlib.import_module("toy.top")
        return top.answer(top.Pair(3, 7)), "loaded" if top.answer.stats.cache_hits else "compiled"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache would miss so quick an edit.
    package = Toy(tmp_path / "toy")
    assert package.run() == (40, "compiled")
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("top.py", "SCALE *", "SCALE +", (14, "compiled")),
        ("deep/inner.py", "value + STEP", "value - STEP", (20, "compiled")),
        ("sizes.py", "1", "2", (50, "compiled")),
        ("sums.py", "2 *", "3 *", (60, "compiled")),
        ("fields.py", "left: int\n    right", "right: int\n    left", (80, "compiled")),
        ("plain.py", "old", "new", (40, "loaded")),
        ("other.py", "1", "2", (40, "loaded")),
    ],
    ids=["own", "two calls away", "constant", "worked-out constant", "field order", "plain", "other kernel"],
)
def test_an_edit_compiles_what_depends_on_it_and_nothing_else(toy, name, old, new, expected):
    toy.edit(name, old, new)
    assert toy.run() == expected


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_costs_one_compilation(toy, pattern):
    (damaged,) = Path(sys.modules["toy.top"].answer.stats.cache_path).glob(pattern)
    damaged.write_bytes(damaged.read_bytes()[:40])
    assert [toy.run(), toy.run()] == [(40, "compiled"), (40, "loaded")]


@pytest.mark.parametrize("change", ["gone", "other arguments"])
def test_the_ordinary_cache_serves_when_the_private_loader_changes(toy, monkeypatch, change):
    from numba.core.caching import Cache

    renamed = Cache._load_overload
    monkeypatch.setattr(Cache, "load_overload", renamed)
    if change == "gone":
        monkeypatch.delattr(Cache, "_load_overload")
    else:
        monkeypatch.setattr(Cache, "_load_overload", lambda self: None)
    assert toy.run() == (40, "loaded")


def test_options_that_numba_lacks_are_left_out(monkeypatch):
    assert compiler._if_known(_nrt=False, long_gone=True) == {"_nrt": False}
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert compiler._if_known(_nrt=False) == {}


def test_kernels_run_and_are_cached_without_any_private_option(toy, monkeypatch):
    for name in ("_OPTIONS", "_INNER", "_INLINED"):
        monkeypatch.setattr(compiler, name, {"nogil": True})
    toy.edit("sizes.py", "1", "2")
    assert [toy.run(), toy.run()] == [(50, "compiled"), (50, "loaded")]


@pytest.mark.slow
def test_the_solver_s_own_kernels_follow_their_files(tmp_path):
    shutil.copytree(Path(kstep_core.__file__).parent, tmp_path / "kstep_core", ignore=shutil.ignore_patterns("__py*"))
    code = """if True:
        from kstep_core.solver import all_pairs
        from kstep_core.solver.undirected import batch, search
        from kstep_core.runtime.fingerprint import fingerprint
        print(fingerprint(batch.__name__), fingerprint(all_pairs.__name__))"""

    def after_editing(*names):
        for name in names:
            with (tmp_path / "kstep_core" / name).open("a") as file:
                file.write("# edited\n")
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment).split()

    search, pairs = after_editing()
    assert after_editing("errors.py", "solver/undirected/search.py", "runtime/control.py") == [search, pairs]
    new_search, new_pairs = after_editing("solver/kernels/windows.py")
    assert (new_search == search, new_pairs == pairs) == (False, True)
    assert {new_search, new_pairs}.isdisjoint(after_editing("routing/heap.py"))


def test_kernels_give_the_same_answer_where_numba_lacks_what_linking_needs(toy, monkeypatch):
    assert "pipeline_class" in compiler._INNER
    monkeypatch.setattr(linking, "_LIBRARY_METHODS", ("long_gone",))
    assert linking.linking_options() == {}
    for name in ("_INNER", "_INLINED"):
        monkeypatch.delitem(getattr(compiler, name), "pipeline_class")
    toy.edit("sizes.py", "1", "2")
    assert toy.run() == (50, "compiled")


def test_the_side_process_compiles_the_search_for_the_types_that_it_is_called_with():
    compiling.compile_search()
    kstep_core.solve(kstep_core.load("nauru"))
    assert len(batch.refine.signatures) == 1


def test_a_side_process_leaves_its_kernels_in_the_cache(toy):
    toy.edit("sizes.py", "1", "2")
    toy.forget()
    top = importlib.import_module("toy.top")
    assert side_process.is_uncached(top.answer)
    Path(top.__file__).with_name("side.py").write_text("from toy import top\ntop.answer(top.Pair(3, 7))\n")
    with side_process.running("toy.side"):
        pass
    assert not side_process.is_uncached(top.answer)
    assert toy.run() == (50, "loaded")

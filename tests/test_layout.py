"""Imports point one way, and the docs tell the truth."""

import ast
import doctest
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

import kstep_core as ks
from kstep_core.cli import main
from kstep_core.cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHARED = (
    "version",
    "errors",
    "methods",
    "arrays",
    "units",
    "streets",
    "network",
    "geometry",
    "placements",
    "settings",
    "plan",
    "result",
    "naming",
    "run",
)
PARTS = (
    "runtime",
    "routing",
    "cleaning",
    "sources",
    "demand",
    "evaluation",
    "solver",
    "analysis",
    "render",
    "notebook",
    "cli",
)
LAYERS = [
    *(f"kstep_core.{name}" for name in SHARED),
    *(f"kstep_core.{name}" for name in (*PARTS, "__main__", "__init__")),
    "kstep_app",
    "pages",
    "app",
]
HOMES = {
    "numba": ("kstep_core.runtime", "kstep_core.solver", "kstep_core.evaluation", "kstep_core.analysis.design"),
    "folium": ("kstep_core.render",),
    "osmnx": ("kstep_core.sources",),
    "streamlit": ("kstep_app", "pages", "kstep_core.cli.dashboard"),
}


def imports():
    for path in (
        ROOT / "app.py",
        *(path for folder in ("kstep_core", "kstep_app", "pages") for path in (ROOT / folder).rglob("*.py")),
    ):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, name.name) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                yield from ((module, f"{node.module}.{name.name}") for name in node.names)


def layer(module):
    return next(index for index, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}."))


def test_imports_point_down():
    own = [(module, name) for module, name in imports() if name.startswith(("kstep_core", "kstep_app", "pages"))]
    assert len(own) > 300
    assert [(module, name) for module, name in own if layer(name) > layer(module)] == []


def import_graph():
    """Which of our modules imports which, inside functions and for the type checker too."""
    pairs = [(module.removesuffix(".__init__"), name) for module, name in imports()]
    modules = {module for module, _ in pairs}

    def home(name):
        return name if name in modules else name.rpartition(".")[0]

    return nx.DiGraph((module, home(name)) for module, name in pairs if name.startswith(("kstep_core", "kstep_app")))


def circles(graph):
    return [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph()
    assert graph.has_edge("kstep_core.solver.engines", "kstep_core.solver.bus.search")
    assert circles(graph) == []


def test_no_parts_of_a_folder_import_each_other_in_a_circle():
    graph = import_graph()
    folders = {module.rpartition(".")[0] for module in graph} - {""}
    assert {"kstep_app", "kstep_core.solver"} < folders
    for folder in folders:
        depth = folder.count(".") + 1
        parts = {module: module.split(".")[depth] for module in graph if module.startswith(f"{folder}.")}
        assert circles(nx.relabel_nodes(graph.subgraph(parts), parts)) == [], folder


def test_the_shared_types_load_none_of_the_parts():
    shared = [path.stem for path in (ROOT / "kstep_core").glob("[!_]*.py")]
    assert sorted(shared) == sorted(SHARED)
    code = f"""if True:
        import importlib, sys
        for name in {shared}:
            importlib.import_module(f"kstep_core.{{name}}")
        assert not [part for part in {PARTS} if f"kstep_core.{{part}}" in sys.modules]"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("demand", "Demand ExistingStops"),
        ("errors", "KstepError InputError ColumnChoiceError NoRouteError DownloadError"),
        ("network", "Network"),
    ],
)
def test_released_classes_stay_where_they_were(module, names):
    for name in names.split():
        assert getattr(import_module(f"kstep_core.{module}"), name) is getattr(ks, name)


def test_each_heavy_library_keeps_to_its_layer():
    assert [
        (module, name) for module, name in imports() if not module.startswith(HOMES.get(name.split(".")[0], ""))
    ] == []


def test_the_public_names_load_nothing_heavy_and_change_no_setting():
    code = """if True:
        import os, socket, sys, warnings, numba
        def settings():
            return dict(os.environ), socket.getaddrinfo, list(warnings.filters), dict(vars(numba.config))
        before = settings()
        import kstep_core as ks
        [getattr(ks, name) for name in ks.__all__]
        assert settings() == before
        assert not {"streamlit", "osmnx", "geopandas"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_python_examples_run():
    outcomes = [doctest.testfile(str(page), module_relative=False, encoding="utf-8") for page in PAGES]
    assert sum(outcome.attempted for outcome in outcomes) > 10
    assert sum(outcome.failed for outcome in outcomes) == 0


def blocks(language):
    return [
        block
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    ]


def test_console_examples_print_what_the_docs_show(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = [example.partition("\n") for block in blocks("console") for example in block.split("$ kstep ")[1:]]
    assert len(examples) > 5
    for command, _, shown in examples:
        assert main(shlex.split(command)) == 0, command
        printed = capsys.readouterr().out
        assert printed == shown or not shown, command


def test_commands_that_need_the_reader_s_own_files_are_well_formed():
    commands = [line for block in blocks("sh") for line in block.splitlines() if line.startswith("kstep")]
    assert commands
    for command in commands:
        parser().parse_args(shlex.split(command, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_table_rows_fit_their_headings(page):
    for table in re.findall(r"(?:^\|.*\n)+", page.read_text(encoding="utf-8"), re.MULTILINE):
        assert len({row.replace(r"\|", "").count("|") for row in table.splitlines()}) == 1, table

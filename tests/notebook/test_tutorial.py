from pathlib import Path

from tests.notebook.runner import code_cells, run

NOTEBOOK = Path(__file__).parents[2] / "docs" / "tutorial.ipynb"


def test_the_notebook_is_stored_without_outputs():
    assert [cell for cell in code_cells(NOTEBOOK) if cell["outputs"] or cell["execution_count"]] == []


def test_the_notebook_runs_and_shows_something_in_every_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables, shown = run(NOTEBOOK)
    assert len(shown) == len(code_cells(NOTEBOOK))
    assert all("<table" in each or "<iframe" in each for each in shown)
    found = variables["found"]
    assert found.access > found.today.access
    assert f"{found.access:,.0f}" in (tmp_path / "report.html").read_text(encoding="utf-8")

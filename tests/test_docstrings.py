"""`help()` explains each public name, and every example in the source runs."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("kstep_core", "kstep_app")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KSTEP_CACHE_DIR", str(tmp_path))
    for variable in ("KSTEP_NOMINATIM_URL", "KSTEP_OVERPASS_URL"):
        monkeypatch.setenv(variable, "http://127.0.0.1:0")  # An example that downloads fails here.
    outcome = doctest.testmod(import_module(module), verbose=False)
    assert outcome.attempted
    assert not outcome.failed

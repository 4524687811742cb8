"""`help()` explains each public name, and every example in the source runs."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import kstep_core as ks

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


def sections(text):
    """Return the text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(*texts):
    """Return the names that head the entries of some sections, as in ``source, target`` or ``**options``."""
    return {
        name for text in texts for line in re.findall(r"^\S.*", text, re.MULTILINE) for name in re.findall(r"\w+", line)
    }


def lacks(thing):
    """Return what the docstring of a function or a class leaves out."""
    own = sections(inspect.cleandoc(thing.__doc__ or ""))
    # A class may leave what it inherits to the docstring of its parent.
    family = [sections(inspect.cleandoc(each.__doc__ or "")) for each in getattr(thing, "__mro__", [thing])]
    named = entries(*(each.get(heading, "") for each in family for heading in ("Parameters", "Attributes")))
    missing = [name for name in inspect.signature(thing).parameters if name not in named and name[0] != "_"]
    if inspect.isfunction(thing):
        missing += [heading for heading in ("Returns", "Raises") if not own.get(heading, "").strip()]
    examples = doctest.DocTestParser().get_examples(own.get("Examples", ""))
    if not any(example.want and not example.options.get(doctest.SKIP) for example in examples):
        missing.append("Examples")
    return missing


@pytest.mark.parametrize("name", ks.__all__)
def test_each_public_name_explains_itself(name):
    assert lacks(getattr(ks, name)) == []


def test_what_a_docstring_lacks_is_found():
    def terse(first, second):
        """Use `second`.

        Parameters
        ----------
        first
            Goes before second.
        """

    assert lacks(terse) == ["second", "Returns", "Raises", "Examples"]

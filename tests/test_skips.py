"""Where skips count as failures, only a clone without the reference data may skip the tests that need it."""

from pathlib import Path

import pytest

pytest_plugins = ["pytester"]

TESTS = """
import pytest

def test_with_reference(reference):
    assert reference.is_dir()

def test_with_something_else():
    pytest.skip("Something else is missing")
"""


@pytest.mark.parametrize(
    ("folder", "outcome"), [("", {"skipped": 1}), (".", {"passed": 1}), ("missing", {"errors": 1})]
)
def test_only_absent_reference_data_excuses_a_skip(pytester, monkeypatch, folder, outcome):
    monkeypatch.setenv("KSTEP_FORBID_SKIPS", "1")
    monkeypatch.setenv("KSTEP_REFERENCE_DATA", folder)
    pytester.makeconftest(Path(__file__).with_name("conftest.py").read_text(encoding="utf-8"))
    pytester.makeini("[pytest]\nmarkers = slow")
    pytester.makepyfile(TESTS)
    pytester.runpytest_inprocess("-p", "no:xdist").assert_outcomes(failed=1, **outcome)

import sys

import pytest


@pytest.fixture(autouse=True)
def main_module_restored(monkeypatch):
    """Streamlit leaves its script as `__main__`, which any process spawned later would try to run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

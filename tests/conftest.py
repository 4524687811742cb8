import os
from pathlib import Path

import pytest

from kstep_core.cleaning.finish import finish
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm.extract import read_osm

REFERENCE = os.environ.get("KSTEP_REFERENCE_DATA")


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE or not Path(REFERENCE).is_dir():
        pytest.skip("KSTEP_REFERENCE_DATA does not name the folder of reference networks")
    return Path(REFERENCE).resolve()


@pytest.fixture
def write(tmp_path):
    def save(content, name="rows.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def porto_alegre(reference):
    return finish(read_osm(reference / "porto_alegre" / "poa_osm.pbf", LoadOptions()), "Porto Alegre")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("KSTEP_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"KSTEP_FORBID_SKIPS is set, and this test skipped: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the browser tests on one worker, so that they share one server."""
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.xdist_group("browser"))

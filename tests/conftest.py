import os
from pathlib import Path

import pytest

from kstep_core.cleaning.finish import finish
from kstep_core.sources.options import LoadOptions
from kstep_core.sources.osm.extract import read_osm

REFERENCE = os.environ.get("KSTEP_REFERENCE_DATA")
NO_REFERENCE = "KSTEP_REFERENCE_DATA does not name the folder of reference networks"
SLOW_FIXTURES = {"reference", "browser", "client"}  # `client` is a Dask cluster's.


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE or not Path(REFERENCE).is_dir():
        pytest.skip(NO_REFERENCE)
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
    # A plain clone has no reference data. Once a folder is named, it has to be there.
    is_excused = not REFERENCE and report.skipped and NO_REFERENCE in str(report.longrepr)
    if report.skipped and os.environ.get("KSTEP_FORBID_SKIPS") and not is_excused:
        report.outcome = "failed"
        report.longrepr = f"KSTEP_FORBID_SKIPS is set, and this test skipped: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that are slow by their nature, and keep each file of browser tests on one worker.

    Each worker starts a server and a browser of its own, so the files can run side by side.
    """
    for item in items:
        in_browser = item.path.is_relative_to(Path(__file__).parent / "browser")
        if in_browser:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        if in_browser or SLOW_FIXTURES.intersection(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)

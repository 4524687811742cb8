"""What the server keeps stays within its limits."""

import gc
import shutil
import weakref

import pytest

import kstep_core as ks
from kstep_app.jobs import store
from kstep_app.widgets import map_view
from kstep_core.render.maps import leaflet
from kstep_core.render.maps.files import street_file
from kstep_core.render.maps.overlays import outcome_overlay
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.sources.generators import grid
from tests.builders import shown
from tests.samples import write_town


def test_the_store_reuses_proven_results_only():
    results, network = store.Store(), grid(5, 5)
    assert not results.solve(network, Settings(k=1), Run(time_limit=0)).optimal
    proven = results.solve(network, Settings(k=1), Run())
    assert proven.optimal
    assert results.solve(grid(5, 5), Settings(k=1), Run()) is proven
    assert results.solve(network, Settings(k=1, closed=True), Run()) is not proven


def test_networks_are_let_go_over_200_changes(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "MAX_BYTES", 500_000)
    results, seen, town = store.Store(), [], write_town(tmp_path / "town.geojson")
    for change in range(200):
        network = grid(5, 5 + change % 20) if change % 10 else ks.load(town, crs="flat" if change % 20 else None)
        settings = Settings(k=change % 7) if network.lengths is None else Settings(radius=change)
        outcome_overlay(shown(results.solve(network, settings, Run()), ""))
        seen.append(weakref.ref(network))
    gc.collect()
    assert 1 < sum(reference() is not None for reference in seen) == len(results) < 10


def test_served_files_are_bounded_and_come_back(monkeypatch):
    monkeypatch.setattr(map_view, "MAX_FILES", 3)
    served = map_view.ServedFiles()
    names = [served.name_of(street_file(grid(3, columns))) for columns in range(3, 9)]
    assert len(list(served.folder.glob("*.data"))) == 3
    assert (served.folder / names[-1]).exists()
    monkeypatch.setattr(map_view, "MAX_BYTES", 1)
    assert served.name_of(street_file(grid(3, 3))) == names[0]
    assert [path.name for path in served.folder.glob("*.data")] == names[:1]
    served.close()


@pytest.mark.parametrize("clean", [shutil.rmtree, lambda folder: [path.unlink() for path in folder.iterdir()]])
def test_served_files_come_back_after_the_temporary_folder_is_cleaned(clean):
    served, files = map_view.ServedFiles(), [leaflet.SCRIPTS[0], street_file(grid(3, 3))]
    before = [(served.folder / served.name_of(file)).read_bytes() for file in files]
    clean(served.folder)
    assert [(served.folder / served.name_of(file)).read_bytes() for file in files] == before
    served.close()

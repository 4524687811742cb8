"""A file that was built for a click outlasts other runs, and is let go in the end."""

from types import SimpleNamespace

import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.media_file_storage import MediaFileStorageError
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from kstep_app import downloads


def test_a_built_file_outlasts_a_whole_wait_and_is_then_let_go(monkeypatch):
    storage, waiting = MemoryMediaFileStorage("/media"), []
    files = MediaFileManager(storage)
    server = SimpleNamespace(exists=lambda: True, get_instance=lambda: SimpleNamespace(media_file_mgr=files))
    monkeypatch.setattr(downloads, "runtime", server)
    monkeypatch.setattr(
        downloads.threading, "Timer", lambda _, sweep: SimpleNamespace(start=lambda: waiting.append(sweep))
    )

    def run_pages():
        for _ in range(5):
            downloads.space_out_sweeps()
            files.clear_session_refs()
            files.remove_orphaned_files()
        assert len(waiting) == 1

    button = files.add_deferred(lambda: b"a route", "text/csv", "0")
    run_pages()
    name = files.execute_deferred(button).removeprefix("/media/")
    waiting.pop()()
    run_pages()
    assert storage.get_file(name).content == b"a route"
    waiting.pop()()
    with pytest.raises(MediaFileStorageError):
        storage.get_file(name)

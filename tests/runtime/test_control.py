"""What a stop waits for, and what it leaves to end by itself."""

import threading

import pytest

from kstep_core.runtime.control import Control, StoppedError

PATIENCE = 30


def test_a_task_set_aside_gives_its_result_or_its_error():
    with Control(2, None, None) as control:
        assert control.aside(divmod, 7, 2) == (3, 1)
        with pytest.raises(ZeroDivisionError):
            control.aside(divmod, 7, 0)


def test_a_stop_does_not_wait_for_a_task_set_aside():
    cancel, release = threading.Event(), threading.Event()

    def deaf():
        cancel.set()
        return release.wait(PATIENCE)

    with Control(1, None, cancel) as control:
        running, queued = control.start_aside(deaf), control.start_aside(deaf)
        with pytest.raises(StoppedError):
            control.finish([running, queued])
    assert queued.cancelled()
    assert not running.done()
    release.set()
    assert running.result()


@pytest.mark.parametrize("finishes", [True, False])
def test_a_stop_waits_for_an_ordinary_task(finishes):
    cancel = threading.Event()

    def slow_to_stop(stop):
        cancel.set()
        while not stop[0]:
            threading.Event().wait(0.01)
        threading.Event().wait(0.2)

    with Control(1, None, cancel) as control:
        running = control.start(slow_to_stop, control.stop)
        queued = control.start(slow_to_stop, control.stop)
        assert cancel.wait(PATIENCE)
        if finishes:
            with pytest.raises(StoppedError):
                control.finish([running])
            assert running.done()
    assert running.done()
    assert queued.done()

import contextlib
import gc
import threading
import time

import pytest

from exactquant.exact.timebox import attempt, unlimited, within


def forever():
    while True:
        pass


def test_an_inner_limit_ends_only_the_inner_work():
    assert within(60, lambda: (within(0.01, forever), "went on")) == (None, "went on")


def test_an_outer_limit_ends_inner_work_and_nothing_fires_later():
    def nest():
        attempt(0.02, nest)
        forever()

    assert within(0.03, nest) is None
    time.sleep(0.2)
    assert within(60, lambda: 1) == 1


def test_a_swallowed_interruption_comes_again():
    def stubborn():
        with contextlib.suppress(BaseException):
            forever()
        forever()

    assert within(0.01, stubborn) is None


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="there is no clock for one thread")
def test_another_threads_work_does_not_count():
    def busy():
        while time.thread_time() < 0.3:
            pass

    other = threading.Thread(target=busy)
    assert within(0.1, lambda: (other.start(), other.join(), "done")[-1]) == "done"


def test_a_full_collection_waits_until_the_limited_work_is_over():
    """Its time depends on all that the caller's program holds, and not on the work."""
    full = []

    def note(phase, info):
        if phase == "start" and info["generation"] == 2:
            full.append(info)

    def allocate():
        # Python puts off a full collection until the objects that it tracks have grown by a quarter.
        held = [[] for _ in range(len(gc.get_objects()))]
        return len(held) and len(full)

    usual = gc.get_threshold()
    gc.set_threshold(100, 2, 2)
    gc.callbacks.append(note)
    try:
        before, during = within(60, lambda: (len(full), allocate()))
        assert during == before
        assert within(0.01, lambda: within(60, forever)) is None
        assert gc.get_threshold() == (100, 2, 2)
    finally:
        gc.callbacks.remove(note)
        gc.set_threshold(*usual)


def test_unlimited_work_outlasts_the_limits_inside_it_which_then_hold_again():
    def slow():
        stop = time.thread_time() + 0.2
        while time.thread_time() < stop:
            pass
        return "done"

    assert unlimited(lambda: attempt(0.01, slow)) == "done"
    assert within(0.01, forever) is None

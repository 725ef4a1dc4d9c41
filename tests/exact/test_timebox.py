import contextlib
import threading
import time

import pytest

from exactquant.exact.timebox import attempt, within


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

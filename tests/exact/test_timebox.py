import contextlib
import time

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

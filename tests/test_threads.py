"""A search does not keep other threads from evaluating."""

import threading

import pytest

import exactquant as eq
from exactquant.search import problem

SEARCHES = {
    "design": lambda: eq.design("normal", weights=range(1, 9)),
    "fit": lambda: eq.fit([n**2 for n in range(40)], weights=[1, 2, 3, 4]),
    "channel": lambda: eq.design("normal", weights=[1, 2, 3, 4], channel="bsc(0.1, bits=2)"),
    "check": lambda: eq.check("normal", thresholds=[-1, 0.1], weights=[1, 2, 4]),
    "derive": lambda: eq.derive("normal", weights=[1, 2, 4]),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_another_thread_evaluates_in_the_middle_of_a_search(name, monkeypatch):
    number, answers, start = eq.Normal().quantile(0.975), [], problem.Budget.__init__

    def start_and_wait_for_another_thread(self, *arguments):
        start(self, *arguments)
        other = threading.Thread(target=lambda: answers.append(number.digits(60)[:17]), daemon=True)
        other.start()
        other.join(60)  # only a held lock makes this wait
        assert not other.is_alive()

    monkeypatch.setattr(problem.Budget, "__init__", start_and_wait_for_another_thread)
    SEARCHES[name]()
    assert set(answers) == {"1.959963984540054"}

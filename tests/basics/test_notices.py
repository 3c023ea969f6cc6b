"""A thread that collects its warnings changes nothing for the others."""

import threading
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

from zastats._basics import notices


@contextmanager
def another_thread_collecting():
    barrier, found = threading.Barrier(2, timeout=120), []

    def collect():
        with notices.collected() as caught:
            barrier.wait()
            barrier.wait()
            notices.warn("Ours.", UserWarning)
        found.extend(message for message, _ in caught)

    (thread := threading.Thread(target=collect)).start()
    barrier.wait()
    try:
        yield found
    finally:
        barrier.wait()
        thread.join()


def test_other_threads_keep_their_filters_and_may_add_some():
    before, show = list(warnings.filters), warnings.showwarning
    with another_thread_collecting() as found:
        with pytest.raises(UserWarning):
            warnings.warn("An error, as this suite's filter says.", stacklevel=1)
        warnings.simplefilter("ignore", UserWarning)
    assert warnings.filters == [("ignore", None, UserWarning, None, 0), *before]
    assert found == ["Ours."] and warnings.showwarning is show


def test_catch_warnings_that_overlaps_from_another_thread_leaves_nothing_behind():
    before, foreign = list(warnings.filters), warnings.catch_warnings()
    with another_thread_collecting() as found:
        foreign.__enter__()
    foreign.__exit__(None, None, None)
    assert warnings.filters == before and found == ["Ours."]


@pytest.mark.parametrize("action", ["error", "ignore", "once"])
def test_the_innermost_log_gets_every_warning_whatever_the_filters(action):
    warnings.simplefilter(action)
    with notices.collected() as outer:
        with notices.collected() as inner:
            for _ in range(2):
                np.log(np.zeros(1))
        warnings.warn("Later.", stacklevel=1)
    assert [category for _, category in inner] == [RuntimeWarning] * 2
    assert outer == [("Later.", UserWarning)]

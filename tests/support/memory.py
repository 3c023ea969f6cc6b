"""Refusals that come before memory is taken."""

import tracemalloc

import pytest


def refused_in_little_memory(call, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()

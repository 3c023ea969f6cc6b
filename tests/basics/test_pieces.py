"""Work in pieces gives the numbers of work done at once."""

import numpy as np
import pytest
from scipy import special

from zastats._basics import pieces
from zastats.distributions import Burr, Gamma, GenF, InvGauss, LogNormal


def test_elementwise_broadcasts_and_never_passes_more_than_a_piece():
    a, x, sizes = np.arange(1.0, 8.0)[:, None], np.linspace(0, 1, 10_001), []

    def function(a, b, x):
        sizes.append(x.size)
        return special.betainc(a, b, x)

    assert np.array_equal(pieces.elementwise(function, a, 2.0, x), special.betainc(a, 2.0, x))
    assert max(sizes) == pieces._VALUES and sum(sizes) == 70_007


@pytest.mark.parametrize(
    "law", [Gamma(0.3), Gamma(2), LogNormal(1), Burr(2, 0.3), GenF(0.5, 0.2, 1), InvGauss(2)]
)
def test_laws_keep_their_draws_and_quantiles(law, monkeypatch):
    def numbers():
        levels = np.linspace(0, 1, 60).reshape(3, 20)
        return np.array([law.rvs((3, 20), rng=0), law.ppf(levels), law.isf(levels), law.sf(levels)])

    whole = numbers()
    monkeypatch.setattr(pieces, "_VALUES", 7)
    monkeypatch.setattr(pieces, "_DRAWS", 7)
    assert numbers() == pytest.approx(whole, rel=1e-14)

"""Further starts that hold the other equations find what those that move everything find."""

import warnings

import pytest

from support.thin_fund import FITS, thin_fund
from zastats import ACM, DZAMEM, datasets
from zastats._likelihood import start_params


@pytest.mark.parametrize("name", FITS)
def test_the_thin_fund(data_folder, name):
    build, llf = FITS[name]
    results = build(thin_fund(data_folder)).fit()
    assert results.converged and results.llf == pytest.approx(llf, abs=1e-3)


@pytest.mark.parametrize("first", [0, 365, 730])
def test_holding_loses_no_maximum(monkeypatch, first):
    rain = datasets.seattle_rainfall()[first : first + 700].assign(day=lambda frame: frame.index.day_of_year)
    model = DZAMEM.from_formula(
        "precipitation ~ 1",
        rain,
        dist="gamma",
        occurrence=ACM(1, 1),
        seasonal_formula="~ cc(day, df=3, constraints='center')",
    )
    with warnings.catch_warnings(action="ignore"):
        held = model.fit().llf
        monkeypatch.setattr(start_params, "_FEWEST_HELD", 1000)
        assert held >= model.fit().llf - 1e-6

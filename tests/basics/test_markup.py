"""Names that look like HTML or mathematics are shown as they are."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

from zastats import MEM, VMEM, graphics, intraday

NAME = r"<i>$\nonsense{$"
FRAME = pd.DataFrame(np.random.default_rng(0).gamma(2, 1, (300, 2)), columns=[NAME, "b"]).rename_axis(NAME)


@pytest.fixture(scope="module")
def fits():
    one, several = MEM(FRAME[NAME], FRAME.b.rename(NAME + "x"), order=(1, 0)), VMEM(FRAME, order=(1, 0))
    return one.fit(), several.fit()


def test_html(fits):
    one, several = fits
    for shown in (one.summary(), several.summary(), several.test_serial_correlation(), several.diagnose()):
        page = shown._repr_html_()
        assert "&lt;i&gt;" in page and "<i>" not in page
        assert all(text.count("$") < 2 for text in re.split("<[^>]*>", page))


def test_plots(fits):
    one, several = fits
    timed = FRAME[NAME].set_axis(pd.date_range("2024-01-02 10:00", periods=300, freq="min"))
    for plot in (
        one.plot_fitted,
        several.plot_correlograms,
        several.impulse_responses(3).plot,
        intraday.Diurnal().fit(timed).plot,
        lambda: graphics.plot_histogram(FRAME[NAME]),
    ):
        figure = plot()
        figure.draw_without_rendering()  # which raises at mathematics that it cannot parse
        assert any("nonsense" in text.get_text() for text in figure.findobj(Text))
        pyplot.close(figure)

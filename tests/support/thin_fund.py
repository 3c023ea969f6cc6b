"""Three fits with patterns over the day to a thinly traded fund, and the maxima that they must reach."""

from functools import partial

import numpy as np
import pandas as pd

from zastats import ACM, DZAMEM, MEM

SPLINE = '~ cr(k, df=8, constraints="center")'
_mem, _dzamem = (partial(kind.from_formula, "volume ~ 1") for kind in (MEM, DZAMEM))
FITS = {
    "MEM(2, 2), a spline": (partial(_mem, order=(2, 2), seasonal_formula=SPLINE), -53800.971),
    "MEM(1, 1), 77 dummies": (partial(_mem, seasonal_formula="~ C(k)"), -53666.114),
    "DZAMEM(2, 2), ACM(2, 2), two splines": (
        partial(
            _dzamem,
            order=(2, 2),
            dist="gamma",
            occurrence=ACM(2, 2),
            seasonal_formula=SPLINE,
            occ_formula=SPLINE,
        ),
        -30712.477,
    ),
}


def thin_fund(folder):
    """125 days of 5-minute bars, with k the bin of the day."""
    bars = pd.read_csv(folder / "bars" / "DPST_5min.csv.gz", index_col=0, parse_dates=True)[: 125 * 78]
    return bars.assign(k=np.arange(len(bars)) % 78)

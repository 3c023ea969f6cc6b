"""A backtest to the close against the fits that it needs, plus an allowance counted in arch's fits."""

from timing import Row, garch_fit, race

from zastats import DZAMEM, backtest, datasets, intraday

BINS = 78


def rows(training=125, days=120, every=60, repeats=5):
    trades = datasets.simulate_trades(training + days, trades_per_day=400)
    volume, window = intraday.aggregate(trades, "5min").volume, training * BINS
    options = {
        "order": (2, 1),
        "daily": (1, 1),
        "diurnal": intraday.Diurnal(ends=True),
        "dist": "lognormal",
        "link": "linear",
    }
    model = DZAMEM(volume, **options)

    def study():
        found = backtest(model, window, refit_every=every * BINS, window=window, steps="day", progress=False)
        assert found.total("day").forecasts.forecast.count() == days * BINS

    def fits():
        for split in range(window, len(volume), every * BINS):
            DZAMEM(volume[split - window : split], **options).fit()

    ours, fitting, arch = race(study, fits, garch_fit(days * BINS), repeats=repeats)
    work = f"backtest to the close, {days} days of 5-minute bars"
    yield Row(work, ours, "2 x fits + 20 arch", 2 * fitting + 20 * arch, 1.0)

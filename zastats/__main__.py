"""The command ``zastats`` fits models to a file of trades, bars or a series, or else runs the README's example."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from patsy import PatsyError

from zastats import ZAMEM
from zastats._command import data, fitting
from zastats._command.arguments import parser, tell


def main(arguments: Sequence[str] | None = None) -> int:
    options = {
        name: v for name, v in vars(parser().parse_intermixed_args(arguments)).items() if v not in (None, [])
    }
    if "file" not in options:
        if options:
            parser().error("the options need a FILE")
        _demo()
        return 0
    with warnings.catch_warnings():
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("default", category)
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        try:
            _run(**options)
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            name = error.filename or options["file"][0]
            verb = "write" if str(name) in (options.get("save"), options.get("plot")) else "read"
            tell("error", f"Cannot {verb} {name}: {error.strerror or error}.")
            return 1
        except (ValueError, ImportError, PatsyError) as error:
            tell("error", error)
            return 1
    return 0


def _demo() -> None:
    from arch.data import vix, wti  # arch takes long to import, and a run on a file does not need it

    oil = vix.load().join(wti.load()).dropna()
    oil["ret"] = 100 * np.log(oil.DCOILWTICO).diff()
    oil["move"] = oil.ret.abs()
    results = ZAMEM.from_formula("move ~ ret.shift(1) + vix.shift(1)", oil, dist="gamma", news="eps").fit()
    print(results.summary(), results.diagnose(), sep="\n\n")


def _run(file: list[str], **options: Any) -> None:
    formula, model, steps, save, plot = (
        options.pop(name, None) for name in ("formula", "model", "forecast", "save", "plot")
    )
    fitting.check_targets(file, save, plot)
    kind, every, hours = (options.pop(name, None) for name in ("kind", "every", "hours"))
    found = data.load(file, kind, every, hours, **options)
    results = fitting.fit(found, formula, model)
    if save:
        results.save(save)
        print(f"Saved {type(results.model).__name__} to {save}")
    if plot:
        fitting.draw(results, plot)
        print(f"Drew the diagnostics of {type(results.model).__name__} in {plot}")
    if steps:
        fitting.print_forecast(results, found, steps)


if __name__ == "__main__":
    sys.exit(main())

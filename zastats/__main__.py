"""The command ``zastats`` fits models to a file of trades, bars or a series, or to Seattle's rainfall."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from patsy import PatsyError

from zastats import DZAMEM, ZAMEM, datasets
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
    rain = datasets.seattle_rainfall()
    for model in (ZAMEM, DZAMEM):
        print(model.from_formula("precipitation ~ wind.shift(1)", rain).fit().summary(), end="\n\n")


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

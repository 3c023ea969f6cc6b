"""read_trades against pandas with pyarrow, in time and in memory. Each run is a process of its own, on Linux."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

ROWS = 3_000_000
FORMS = {
    "ISO": lambda times: pc.utf8_slice_codeunits(pc.cast(times, pa.string()), 0, 29),
    "ISO with Z": lambda times: pc.binary_join_element_wise(
        pc.replace_substring(FORMS["ISO"](times), " ", "T"), "Z", ""
    ),
    "ISO with an offset": lambda times: pc.binary_join_element_wise(FORMS["ISO"](times), "-05:00", ""),
    "epoch nanoseconds": lambda times: times.cast(pa.int64()),
    "month first": lambda times: pc.replace_substring_regex(
        FORMS["ISO"](times), r"^(....)-(..)-(..)", r"\2/\3/\1"
    ),
}
PARSE = {"epoch nanoseconds": {"unit": "ns"}, "month first": {"format": "%m/%d/%Y %H:%M:%S.%f"}}


def write(path, form, symbols=0):
    """With `symbols`, each has as many rows, and they take turns."""
    rng, start = np.random.default_rng(0), pd.Timestamp("2024-01-15 09:30").value
    with path.open("wb") as file:
        for part in range(max(symbols, 1)):
            times = start + np.cumsum(rng.integers(1, 10**8, ROWS))
            prices = np.round(100 + np.cumsum(rng.normal(0, 0.002, ROWS)), 2)
            columns = {"time": FORMS[form](pa.array(times.view("M8[ns]"))), "price": prices}
            columns["size"], start = rng.integers(1, 2000, ROWS), times[-1]
            if symbols:
                columns["symbol"] = pa.array([f"S{i}" for i in range(symbols)]).take(
                    np.arange(ROWS) % symbols
                )
            file.write(b"" if part else ",".join(columns).encode() + b"\n")
            options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
            pa.csv.write_csv(pa.table(columns), file, options)


def measure(reader, path, form, symbol=""):
    """Prints the seconds, and the bytes by which the process has grown at its peak."""
    from zastats import intraday

    def read(path):
        if reader == "zastats":
            return intraday.read_trades(path, symbol=symbol or None)
        frame = pd.read_csv(path, engine="pyarrow")
        return frame.set_index(pd.to_datetime(frame.pop("time"), **PARSE.get(form, {})))

    with open(path) as file:
        (small := Path(path).with_name("small.csv")).write_text("".join(file.readlines(10_000)))
    read(small)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far, and the parent's
    before, start = peak(), time.perf_counter()
    assert len(read(path)) == ROWS
    print(json.dumps([time.perf_counter() - start, peak() - before]))


def peak():
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def medians(*commands, repeats=3):
    runs = [
        [
            json.loads(subprocess.check_output([sys.executable, __file__, *map(str, command)]))
            for command in commands
        ]
        for _ in range(repeats)
    ]
    return np.median(runs, axis=0) / [1, 1e9]  # the report shows thousandths


def rows():
    from timing import Row

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trades.csv")
        for form in FORMS:
            write(path, form)
            ours, theirs = medians(("zastats", path, form), ("pandas", path, form))
            yield Row(f"read_trades, {form}, n = {ROWS:,}", ours[0], "pandas with pyarrow", theirs[0], 2.0)
            yield Row("its peak memory, in MB", ours[1], "pandas with pyarrow", theirs[1], 1.0)
            if form == "ISO":
                whole = ours[1]
        write(path, "ISO", symbols=10)
        ((_, memory),) = medians(("zastats", path, "ISO", "S3"), repeats=1)
        yield Row(
            "one symbol of ten times as many rows: memory, in MB", memory, "a file of its own", whole, 2.0
        )


if __name__ == "__main__":
    measure(*sys.argv[1:])

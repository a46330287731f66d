"""The figures of docs/data.md: the time and memory that `read_series` takes for a long file.

python benchmarks/reading.py [rows]

Each file is read in a new process. Memory is the growth of that process's peak resident size,
which needs Linux or macOS.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pspf.data import read_series

#: Each file's header, how it writes a time, its delimiter, and its decimal mark.
LAYOUTS = {
    "ISO stamps": ("date,y", "%Y-%m-%d %H:%M:%S,", "."),
    "stamps, day first": ("date,y", "%d/%m/%Y %H:%M,", "."),
    "compact stamps": ("timestamp,y", "%Y%m%d%H%M,", "."),
    "date and time": ("Datum;Uhrzeit;Wert", "%d.%m.%Y;%H:%M;", ","),
    "five columns of time": ("year,month,day,hour,minute,y", "%Y,%m,%d,%H,%M,", "."),
    "numbers alone": ("y", "", "."),
}


def write(path, layout, rows):
    header, form, decimal = LAYOUTS[layout]
    times = pd.date_range("2020", periods=int(rows), freq="min").to_pydatetime()
    values = np.random.default_rng(0).normal(100, 10, len(times))
    with open(path, "w", encoding="utf-8") as file:
        print(header, file=file)
        for when, value in zip(times, values, strict=True):
            print(when.strftime(form) + f"{value:.4f}".replace(".", decimal), file=file)


def read(path, layout, rows):
    def peak_bytes():
        unit = 1 if sys.platform == "darwin" else 1024
        return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    size, before, start = Path(path).stat().st_size, peak_bytes(), time.process_time()
    frame = read_series(path)
    seconds, memory = time.process_time() - start, peak_bytes() - before
    assert frame.shape == (int(rows), 1)
    print(f"{layout:22}{size / 1e6:6.0f}{seconds:8.1f}{memory / 1e6:10.0f}{memory / size:8.1f}")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        {"write": write, "read": read}[sys.argv[1]](*sys.argv[2:])
    else:
        rows = (sys.argv[1:] or ["1000000"])[0]
        print(f"{'':22}{'MB':>6}{'CPU s':>8}{'peak MB':>10}{'/ file':>8}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for layout in LAYOUTS:
                # Writing has its own process too, since a child starts with its parent's peak.
                for step in "write", "read":
                    subprocess.run(
                        [sys.executable, __file__, step, f"{folder}/y.csv", layout, rows]
                    )

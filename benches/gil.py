"""The share of a run's time for which it holds the GIL, as py-spy samples it."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benches import samples
from benches.archives import ROWS, write

RATE = 500
# On one thread the run's time is its work, and no thread waits for another.
MEASURED = """
import sys, time, pandas as pd, spinwind as sw
path, kind, repeats = sys.argv[1:]
source = pd.read_parquet(path) if kind == "DataFrame" else path
sw.set_threads(1)
box = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
sw.process(source, box)
def measured():
    start = time.perf_counter()
    for _ in range(int(repeats)):
        sw.process(source, box)
    print("seconds:", time.perf_counter() - start)
measured()
"""


def _share(folder: Path, arguments: list[str]) -> float:
    spy = [Path(sys.executable).with_name("py-spy"), "record", "--nonblocking", "--gil"]
    spy += ["-r", str(RATE), "-f", "raw", "-o", folder / "stacks", "--", sys.executable]
    # py-spy may report a failure because the process ended first.
    run = subprocess.run([*spy, "-c", MEASURED, *arguments], capture_output=True, check=False)
    seconds = float(run.stdout.partition(b"seconds:")[2].split()[0])
    stacks = (folder / "stacks").read_text().splitlines()
    held = sum(int(line.rpartition(" ")[2]) for line in stacks if "measured (" in line)
    return held / RATE / seconds


def table() -> Iterator[list[str]]:
    yield ["statistics from", "time with the GIL held"]
    frame = pl.from_pandas(samples.dirty(ROWS))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parquet, text = write(frame, folder / "a.parquet"), write(frame, folder / "a.csv")
        for kind, path, repeats in (
            ("DataFrame", parquet, 60),
            ("Parquet", parquet, 25),
            ("CSV", text, 18),
        ):
            yield [kind, f"{100 * _share(folder, [path, kind, str(repeats)]):.1f} %"]

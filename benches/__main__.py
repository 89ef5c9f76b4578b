"""Prints the speed table as Markdown. Run it from the repository's root, on a quiet machine."""

import argparse
import importlib
import platform
import warnings
from importlib.metadata import version

from benches.harness import Row
from spinwind import SpinwindWarning, _core, get_threads

PARTS = (
    "conversion",
    "archives",
    "packed",
    "full_rate",
    "incremental",
    "stream",
    "simulation",
    "growth",
    "analyses",
    "gil",
)
TABLES = {
    "growth": ("archives", "growth"),
    "analyses": ("analyses", "table"),
    "gil": ("gil", "table"),
}
PEERS = ("numpy", "numba", "polars", "duckdb", "pandas", "pyarrow")


def line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def pace(row: Row, seconds: float) -> str:
    if row.size >= 1000 and row.size / seconds >= 1e5:
        return f"{row.size / seconds / 1e6:.3g} M {row.unit}/s"
    each = seconds / row.size
    scale, unit = next(
        pair
        for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs"))
        if each * pair[0] >= 1 or pair[0] == 1e6
    )
    return f"{each * scale:.3g} {unit}"


def ratio(value: float) -> str:
    return f"{value:.0%}".replace("%", " %") if value < 1 else f"{float(f'{value:.3g}'):,g}×"


def draw(rows: list[Row], path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter

    rows = [row for row in rows if row.headline][::-1]
    figure = Figure(figsize=(8.5, 0.32 * len(rows) + 1), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlabel="spinwind's speed over the other's")
    labels = [f"{row.job.replace('`', '')}  /  {row.beside}" for row in rows]
    ax.barh(labels, [row.ratio - 1 for row in rows], 0.6, left=1, color="#9ecae9")
    ax.axvline(1, color="#222", lw=1)
    for label, row in zip(labels, rows, strict=True):
        ax.text(1.06 * max(row.ratio, 1), label, ratio(row.ratio), va="center", size=9)
    ax.set_xlim(0.9 * min(1, *(row.ratio for row in rows)), 2 * max(row.ratio for row in rows))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser("python -m benches", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--chart", metavar="FILE.png", help="also draw the ratios")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    warnings.simplefilter("ignore", SpinwindWarning)  # the dirt draws some
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    print(f"{platform.machine()}, {_core.vector_levels()[-1]}, {get_threads()} threads")
    print(f"Python {platform.python_version()}, {', '.join(f'{p} {version(p)}' for p in PEERS)}\n")
    line("job", "beside", "spinwind", "the other", "ratio")
    line(*["---"] * 5)
    rows = []
    for part in (part for part in parts if part not in TABLES):
        for row in importlib.import_module(f"benches.{part}").rows():
            rows.append(row)
            paces = pace(row, row.ours), pace(row, row.theirs)
            line(row.job, row.beside, *paces, ratio(row.ratio))
    if arguments.chart:
        draw(rows, arguments.chart)
    for module, name in (TABLES[part] for part in parts if part in TABLES):
        table = getattr(importlib.import_module(f"benches.{module}"), name)()
        print()
        line(*(header := next(table)))
        line(*["---"] * len(header))
        for cells in table:
            line(*cells)


if __name__ == "__main__":
    main()

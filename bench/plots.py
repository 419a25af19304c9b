"""Charts of workloads, sweeps and --stats files."""
import csv
import itertools
import math
from pathlib import Path
from typing import Any, Sequence

import matplotlib
from matplotlib.figure import Figure

from compare import Finding
from cores import Projection
from measure import BenchError, Spread
from sweeps import Sample, Sweep

matplotlib.rcParams.update({"text.parse_math": False, "axes.spines.top": False,
                            "axes.spines.right": False, "figure.constrained_layout.use": True,
                            "savefig.dpi": 110})

Y_LABELS = {"speed": "M events/s", "time": "ns per event", "speed-up": "speed-up"}
ACTIVITIES = ["handlers", "queue", "rollback", "communication", "idle", "saving"]
THREADS_SHOWN = 8


def whiskers(spreads: Sequence[Spread]) -> list[list[float]]:
    return [[s.median - s.low for s in spreads], [s.high - s.median for s in spreads]]


def plot_workloads(findings: Sequence[Finding], path: Path) -> None:
    groups = list(dict.fromkeys(finding.comparison.group for finding in findings))
    names = list(dict.fromkeys(finding.comparison.name for finding in findings))
    figure = Figure(figsize=(8, 3.4))
    axes = figure.subplots()
    width = 0.84 / len(names)
    for number, name in enumerate(names):
        medians = [f.figure.median for f in findings if f.comparison.name == name]
        places = [at - 0.42 + width * (number + 0.5) for at in range(len(groups))]
        bars = axes.bar(places, medians, width, label=name)
        axes.bar_label(bars, [f"{median:.2g}" for median in medians], fontsize=9)
    axes.axhline(1, color="grey", linestyle=":", zorder=0, label="a plain heap loop, one core")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.margins(y=0.15)
    axes.set_xticks(range(len(groups)), groups)
    axes.set_ylabel("speed over the yardstick")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=len(names) + 1, frameon=False)
    figure.savefig(path)


def shown(shows: str, rate: Spread, first_line: Spread) -> Spread:
    if shows == "time":
        return Spread(1e9 / rate.median, 1e9 / rate.high, 1e9 / rate.low)
    unit = first_line.median if shows == "speed-up" else 1e6
    return Spread(rate.median / unit, rate.low / unit, rate.high / unit)


def plot_sweep(sweep: Sweep, samples: Sequence[Sample], path: Path) -> None:
    across, *rest = sweep.axes
    lines = list(itertools.product(*(sweep.axes[name] for name in rest[-1:])))
    panels = list(itertools.product(*(sweep.axes[name] for name in rest[:-1])))
    columns = len(sweep.axes[rest[-2]]) if len(rest) > 1 else 1
    rows = math.ceil(len(panels) / columns)
    rates = {tuple(sample.point.values()): sample.rate for sample in samples}
    figure = Figure(figsize=(max(3.6 * columns, 6), max(2.7 * rows, 3.8)))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, panels):
        for line in lines:
            spreads = [shown(sweep.shows, rates[(x, *panel, *line)], rates[(x, *panel, *lines[0])])
                       for x in sweep.axes[across]]
            axes.errorbar(sweep.axes[across], [s.median for s in spreads], whiskers(spreads),
                          marker="o", capsize=2, label=" ".join(line))
        axes.set_title(", ".join(map(" ".join, zip(rest, panel))), fontsize=10)
        axes.grid(alpha=0.3)
    grid[0][0].set_ylim(bottom=0)
    if rest:
        grid[0][0].legend(title="ranks x threads" if rest[-1] == "layout" else rest[-1], fontsize=8)
    figure.supxlabel(across)
    figure.supylabel(Y_LABELS[sweep.shows])
    figure.savefig(path)


def read_stats(path: Path) -> dict[int, dict[str, list[float]]]:
    """Each thread's columns."""
    threads: dict[int, dict[str, list[float]]] = {}
    names = ["seconds", "events_per_second", "efficiency", "memory_bytes", "horizon_lag"]
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            for row in csv.DictReader(file):
                columns = threads.setdefault(int(row["thread"]), {})
                row.setdefault("saving", "0")  # the first release had no such column
                for name in names + ACTIVITIES:
                    columns.setdefault(name, []).append(float(row[name]))
    except (OSError, KeyError, TypeError, ValueError, csv.Error) as error:
        raise BenchError(f"{path} is not a file as --stats writes it: {error!r}") from error
    if not threads:
        raise BenchError(f"{path} has no rows")
    return threads


def plot_stats(source: Path, path: Path) -> None:
    threads = dict(itertools.islice(read_stats(source).items(), THREADS_SHOWN))
    first = next(iter(threads.values()))
    figure = Figure(figsize=(9, 1.5 * (4 + len(threads))))
    panels: Any = figure.subplots(4 + len(threads), sharex=True)
    for axes, (name, label, unit) in zip(panels, [("events_per_second", "M events/s", 1e6),
                                                  ("efficiency", "efficiency, %", 0.01),
                                                  ("memory_bytes", "memory, MiB", 2**20)]):
        axes.plot(first["seconds"], [value / unit for value in first[name]], marker=".")
        axes.set(ylabel=label, ylim=(0, 1.1 * max(first[name]) / unit or 1))
    for axes, (number, columns) in zip(panels[4:], threads.items()):
        panels[3].plot(columns["seconds"], columns["horizon_lag"], label=f"thread {number}")
        shares = [columns[name] for name in ACTIVITIES]
        axes.stackplot(columns["seconds"], shares, labels=ACTIVITIES)
        axes.set(ylabel=f"thread {number}", ylim=(0, 1))
    panels[3].set(ylabel="horizon lag", ylim=(0, None))
    for axes in panels[3:5]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    panels[-1].set_xlabel("seconds")
    figure.savefig(path)


def plot_cores(points: Sequence[Projection], title: str, path: Path) -> None:
    loads = list(dict.fromkeys(point.load for point in points))
    counts = sorted({point.threads for point in points})
    columns = min(len(loads), 5)
    rows = math.ceil(len(loads) / columns)
    figure = Figure(figsize=(max(2.3 * columns, 6), 2.1 * rows + 0.6))
    for number, load in enumerate(loads):
        axes = figure.add_subplot(rows, columns, number + 1)
        axes.loglog(counts, counts, color="grey", linestyle=":", base=2)
        for setting in dict.fromkeys(point.setting for point in points):
            line = [point for point in points if (point.load, point.setting) == (load, setting)]
            axes.plot([p.threads for p in line], [p.speed_up for p in line], ".-", label=setting)
        for axis in [axes.xaxis, axes.yaxis]:
            axis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.set_title(load, fontsize=9)
    figure.axes[0].legend(frameon=False)
    figure.suptitle(title)
    figure.supxlabel("threads", fontsize=10)
    figure.savefig(path)

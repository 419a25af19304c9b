"""A program's speed over a grid of flag values."""
import csv
import itertools
import shlex
from dataclasses import dataclass
from pathlib import Path

from compare import speed
from measure import BenchError, Run, Spread, hpsk, interleave
from workloads import PAPER, end_for

# These must not change the answer. `layout` is ranks x threads, as in 2x1.
LAYOUT_AXES = {"layout", "ranks", "threads", "sync", "forwarding", "eets-trigger", "transport",
               "balance", "judge", "placement", "link-horizons"}
WORK_ROUNDS_PER_EVENT = 15  # about what an empty event costs

Point = dict[str, str]


@dataclass(frozen=True)
class Sweep:
    """In a plot the first axis runs along x, the last makes the lines, and the rest make panels."""
    axes: dict[str, list[str]]
    shows: str = "speed"  # or "time" for each event, or "speed-up" over the first line
    program: str = "phold"
    flags: str = ""

    def points(self) -> list[Point]:
        return [dict(zip(self.axes, values)) for values in itertools.product(*self.axes.values())]


@dataclass(frozen=True)
class Sample:
    point: Point
    rate: Spread
    efficiency: float
    digest: str


def parse_axes(specs: list[str]) -> dict[str, list[str]]:
    axes = {}
    for spec in specs:
        name, _, values = spec.partition("=")
        if not name or not all(values.split(",")):
            raise BenchError(f"an axis is written NAME=VALUE,VALUE,..., not '{spec}'")
        axes[name] = values.split(",")
    return axes


SWEEPS = {
    "locality": Sweep(parse_axes(["locality=0,0.25,0.5,0.75,1", "lookahead=0.001,0.1,1",
                                  "layout=1x1,1x2,2x1", "sync=conservative,optimistic,hybrid"])),
    "lps": Sweep(parse_axes(["lps=100,1000,10000,100000,1000000", "layout=1x1,1x2,2x1"]), "time"),
    "population": Sweep(parse_axes(["population=1,2,4,8,16,32,64", "layout=1x1,1x2,2x1"]), "time"),
    "work": Sweep(parse_axes(["work=0,10,30,100,300,1000", "layout=1x1,1x2,2x1"]), "speed-up")}


def phold_defaults(flags: Point, kernels: int, events: float) -> Point:
    """Groups that match the layout, and an end that gives about `events`."""
    def number(name: str, default: float) -> float:
        return float(flags.get(name, default))

    events /= 1 + number("work", 0) / WORK_ROUNDS_PER_EVENT
    end = end_for(events, number("lps", PAPER.lps), number("population", PAPER.population),
                  number("lookahead", 1) + number("mean", 1))
    return {"end": str(end), **({"groups": str(max(kernels, 2))} if "locality" in flags else {})}


def run_at(sweep: Sweep, point: Point, events: float) -> Run:
    layout = {name: value for name, value in point.items() if name in LAYOUT_AXES}
    model = {name: value for name, value in point.items() if name not in LAYOUT_AXES}
    fixed = shlex.split(sweep.flags.replace("=", " "))
    try:
        if "layout" in layout:
            layout["ranks"], layout["threads"] = layout.pop("layout").split("x")
        ranks = int(layout.pop("ranks", 1))
        given = {**{word.lstrip("-"): value for word, value in zip(fixed, fixed[1:])}, **model}
        kernels = ranks * int(layout.get("threads", 2))
        defaults = phold_defaults(given, kernels, events) if sweep.program == "phold" else {}
    except ValueError as error:
        raise BenchError(f"cannot use the point {point}: {error}") from error

    def words(flags: Point) -> str:
        return shlex.join(f"--{name}={value}" for name, value in flags.items())

    return hpsk(sweep.program, f"{words(defaults)} {sweep.flags} {words(model)}", words(layout),
                ranks)


def run_sweep(name: str, sweep: Sweep, events: float, repeats: int) -> list[Sample]:
    runs = [run_at(sweep, point, events) for point in sweep.points()]
    results = interleave(name, runs, repeats)
    return [Sample(point, Spread.of([speed(summary) for summary in results[run]]),
                   Spread.of([summary["events_committed"] / summary["events_processed"]
                              for summary in results[run]]).median, results[run][0]["digest"])
            for point, run in zip(sweep.points(), runs)]


def write_csv(sweep: Sweep, samples: list[Sample], path: Path) -> None:
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow([*sweep.axes, "events_per_second", "low", "high", "ns_per_event",
                       "efficiency", "digest"])
        for sample in samples:
            rate = sample.rate
            rows.writerow([*sample.point.values(), round(rate.median), round(rate.low),
                           round(rate.high), f"{1e9 / rate.median:.2f}",
                           f"{sample.efficiency:.4f}", sample.digest])

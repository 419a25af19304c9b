"""Benchmarks of hpsk. Run nothing else meanwhile.

  bench/run                       the five workloads beside the yardstick
  bench/run --quick               the same, in under two minutes
  bench/run modes queue lps       named suites and sweeps; `suites` and `sweeps` mean all of a kind
  bench/run users shapes --release 966ab6c      where default flags are slow
  bench/run regression --release COMMIT         speed over that commit's, on the same layout
  bench/run network               two ranks over TCP: the suites `loopback` and `delayed`
  bench/run delayed --only gossip noc           some of a suite's groups
  bench/run cores                 projections for up to 64 cores, in virtual time
  bench/run real-cores            the same workloads, on as many cores as this machine has
  bench/run --peer 'NAME=COMMAND {lps} {population} {remote} {lookahead} {end}'
  bench/run --grid lookahead=0,0.1,1 threads=1,2 --flags='--lps 500'
  bench/run --plot-stats FILE     a chart of what --stats wrote

A peer's last line of output is JSON with `events_per_second`.
Exit status: 0 done, 1 a target was missed, 2 a run failed or digests disagreed.
"""
import argparse
import os
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import compare
import cores
import network
import plots
import regression
import suites
import sweeps
from cliffs import SEARCHES, Search
from measure import BenchError
from release import build_release
from suites import Plan
from sweeps import SWEEPS, Sweep

SUITES = suites.SUITES | network.SUITES
EVENTS, QUICK_EVENTS = 1e7, 4e6
REPEATS, QUICK_REPEATS = 5, 3
SHAPE_SECONDS = 0.4


def read_arguments() -> argparse.Namespace:
    listing = "".join(f"  {name:11} {suite.__doc__}\n"
                      for name, suite in [*SUITES.items(), *SEARCHES.items()])
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__,
                                     epilog=f"suites:\n{listing}sweeps: {', '.join(SWEEPS)}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="suites and sweeps")
    parser.add_argument("--quick", action="store_true", help="shorter runs, and 3 of each, not 5")
    parser.add_argument("--repeats", type=int, help="runs of each command")
    parser.add_argument("--events", type=float, help="events in a run of empty events")
    parser.add_argument("--only", nargs="+", metavar="GROUP", help="of each suite, these alone")
    parser.add_argument("--delay", type=int, default=200, metavar="MICROSECONDS",
                        help="each way, in the suite `delayed`")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--release", metavar="COMMIT", help="build it, and compare with it")
    parser.add_argument("--shapes", type=int, default=100, help="how many random shapes")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first shape")
    parser.add_argument("--ranks", action="store_true", help="users and shapes on two ranks")
    parser.add_argument("--grid", nargs="+", metavar="FLAG=VALUES",
                        help="a sweep of your own; `ranks` and `layout` (as 2x1) are axes too")
    parser.add_argument("--program", default="phold", help="the model for --grid")
    parser.add_argument("--flags", default="", help="flags for every point of --grid")
    parser.add_argument("--shows", choices=list(plots.Y_LABELS), default="speed")
    parser.add_argument("--plot-stats", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, default=Path("bench-results"), help="for CSV and plots")
    arguments = parser.parse_args()
    kinds = {"suites": list(SUITES), "sweeps": list(SWEEPS), "network": ["loopback", "delayed"]}
    arguments.names = [name for word in arguments.names for name in kinds.get(word, [word])]
    for name in arguments.names:
        if name not in [*SUITES, *SEARCHES, *SWEEPS, "regression", "cores", "real-cores"]:
            parser.error(f"there is no suite or sweep named {name}")
    if "regression" in arguments.names and not arguments.release:
        parser.error("regression needs --release")
    if not all("=" in peer for peer in arguments.peer):
        parser.error("--peer is written NAME=COMMAND")
    if any(value is not None and not value > 0
           for value in [arguments.repeats, arguments.events, arguments.shapes, arguments.delay]):
        parser.error("--repeats, --events, --shapes and --delay must be positive")
    if not (arguments.names or arguments.grid or arguments.plot_stats):
        arguments.names = ["workloads"]
    return arguments


def select(comparisons: list[compare.Comparison], only: list[str]) -> list[compare.Comparison]:
    groups = dict.fromkeys(comparison.group for comparison in comparisons)
    for group in only:
        if group not in groups:
            raise BenchError(f"there is no group named {group}; there are: {'; '.join(groups)}")
    return [comparison for comparison in comparisons if comparison.group in (only or groups)]


def run_suite(name: str, plan: Plan, only: list[str], repeats: int, out: Path) -> bool:
    with plan.cleanup:
        comparisons = SUITES[name](plan)
        if not comparisons:
            return True
        findings = compare.evaluate(select(comparisons, only), repeats)
    print(f"\n{SUITES[name].__doc__}")
    compare.print_table(findings)
    compare.write_csv(findings, out / f"{name}.csv")
    if name == "workloads":
        plots.plot_workloads(findings, out / f"{name}.png")
    return not any(finding.missed for finding in findings)


def run_all(arguments: argparse.Namespace, scratch: Path) -> bool:
    out = arguments.out
    events = arguments.events or (QUICK_EVENTS if arguments.quick else EVENTS)
    repeats = arguments.repeats or (QUICK_REPEATS if arguments.quick else REPEATS)
    release = build_release(arguments.release, out) if arguments.release else None
    plan = Plan(events, dict(peer.split("=", 1) for peer in arguments.peer), scratch, release,
                arguments.delay, ExitStack())
    search = Search(range(arguments.first, arguments.first + arguments.shapes),
                    SHAPE_SECONDS * events / EVENTS, repeats, arguments.ranks, release)
    chosen = {name: SWEEPS[name] for name in arguments.names if name in SWEEPS}
    if arguments.grid:
        chosen["grid"] = Sweep(sweeps.parse_axes(arguments.grid), arguments.shows,
                               arguments.program, arguments.flags)
    met = [run_suite(name, plan, arguments.only or [], repeats, out)
           for name in arguments.names if name in SUITES]
    met += [SEARCHES[name](search, out) for name in arguments.names if name in SEARCHES]
    if release and "regression" in arguments.names:
        met.append(regression.compare_with(release, regression.cases(search, events), repeats, out))
    if "cores" in arguments.names:
        sound, points = cores.rehearse(events, repeats, arguments.quick, scratch, out)
        plots.plot_cores(points, "Projected speed-up, not measured", out / "cores-projected.png")
        met.append(sound)
    if "real-cores" in arguments.names:
        points = cores.measure_real(events, repeats, len(os.sched_getaffinity(0)))
        plots.plot_cores(points, "Measured speed-up", out / "cores-measured.png")
    for name, sweep in chosen.items():
        samples = sweeps.run_sweep(name, sweep, events / 2, repeats)
        sweeps.write_csv(sweep, samples, out / f"{name}.csv")
        plots.plot_sweep(sweep, samples, out / f"{name}.png")
    if arguments.plot_stats:
        plots.plot_stats(arguments.plot_stats, out / f"{arguments.plot_stats.stem}.png")
    print(f"\nTables and plots are in {out}/")
    return all(met)


def main() -> int:
    arguments = read_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that namespaces are removed
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=arguments.out) as scratch:
            return 0 if run_all(arguments, Path(scratch)) else 1
    except (BenchError, OSError) as error:
        print(f"\nbench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

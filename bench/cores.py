"""Projects speed on up to 64 cores, from the real thread kernels run in virtual time."""
import csv
import statistics
import subprocess
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Optional

from compare import speed
from measure import PROGRAMS, BenchError, Run, Summary, execute, hpsk, interleave, show_progress
from suites import MICROSECOND
from workloads import LARGE, PAPER, THIN, TIGHT, ZERO, end_for

DELAYS = {"near": 50, "far": 250}  # nanoseconds, for a cache line between two cores
THREADS, QUICK_THREADS = [1, 2, 4, 8, 16, 32, 64], [1, 16, 64]
TOLERANCE, AGREEING_SHARE = 0.15, 0.8
LEAST_OF_BEST = 0.85
TARGETS = {("paper, 1 us", 16): 0.85, ("paper, 1 us", 64): 0.7,
           ("zero, 1 us", 16): 0.7, ("zero, 1 us", 64): 0.5}


@dataclass(frozen=True)
class Load:
    name: str
    program: str
    flags: str

    def run(self, threads: int) -> Run:
        return hpsk(self.program, self.flags, f"--output /dev/null --threads {threads}")

    def rehearse(self, threads: int, delay: float, report: Path,
                 streamed: Optional[float] = None) -> Run:
        real = self.run(threads)
        program = PROGRAMS / f"hpsk-virtual-{self.program}"
        settings = [f"HPSK_LINE_NS={delay}", f"HPSK_CORES_REPORT={report}",
                    *([] if streamed is None else [f"HPSK_STREAM_NS={streamed}"])]
        return replace(real, removes=(report,),
                       command=("env", *settings, str(program), *real.command[1:]))


@dataclass(frozen=True)
class Projection:
    """The last five are shares of all the cores' time. `useful` is what one thread needs."""
    load: str
    setting: str
    threads: int
    speed_up: float
    useful: float
    undone: float = 0
    overhead: float = 0
    cache_lines: float = 0
    waiting: float = 0


def swept(events: float, localities: list[float], lookaheads: list[float]) -> list[Load]:
    return [Load(f"locality {locality}, lookahead {lookahead}", "phold",
                 f"--groups 64 --locality {locality} --lookahead {lookahead} "
                 f"--end {end_for(events, PAPER.lps, PAPER.population, 1 + lookahead)}")
            for locality in localities for lookahead in lookaheads]


def with_work(events: float) -> list[Load]:
    return [Load(f"{load.name}, 1 us", "phold", f"{load.flags(events)} {MICROSECOND}")
            for load in [PAPER, ZERO]]


USERS = [Load(name, name, flags) for name, flags in [
    ("tcp", ""), ("stencil", "--end 30000"), ("epidemic", ""), ("far", ""),
    ("growth", "--end 900")]]


def projected_loads(events: float, quick: bool) -> list[Load]:
    if quick:
        return with_work(events / 2)
    return [*with_work(events / 2), Load("large", "phold", LARGE.flags(events)),
            *swept(events, [0, 0.5, 1], [0.001, 1]), *USERS]


def checked_loads(events: float) -> list[Load]:
    return [*(Load(load.name, "phold", load.flags(events)) for load in [PAPER, THIN, ZERO, TIGHT]),
            *with_work(events / 25),
            Load("skew", "phold", f"{PAPER.flags(events / 25)} --skew 8 --work 200"),
            *swept(events, [1], [1]), *USERS[:2]]


def measured_delays() -> list[float]:
    """Of a line alone, and of one among many."""
    runs = [subprocess.run([PROGRAMS / "hpsk-line-delay"], capture_output=True, text=True)
            for _ in range(5)]
    if runs[0].returncode != 0:
        raise BenchError(runs[0].stderr.strip())
    return [statistics.median(map(float, column))
            for column in zip(*(run.stdout.split() for run in runs))]


def check_instrument(loads: list[Load], repeats: int, report: Path) -> bool:
    """Delays are measured for each workload, since a host may move a virtual machine's CPUs."""
    print(f"\n{'Speed-up on 2 threads':30}  line, ns  streamed   real  projected")
    agreeing = 0
    for load in loads:
        delay, streamed = measured_delays()
        runs = [load.run(1), load.run(2),
                *(load.rehearse(n, delay, report, streamed) for n in [1, 2])]
        results = interleave(load.name, runs, repeats)
        real, projected = (statistics.median(speed(two) / speed(one) for one, two in
                                             zip(results[runs[at]], results[runs[at + 1]]))
                           for at in [0, 2])
        agrees = abs(projected / real - 1) <= TOLERANCE
        agreeing += agrees
        print(f"{load.name:30}  {delay:8.0f}  {streamed:8.1f}  {real:5.2f}  {projected:9.2f}"
              f"{'' if agrees else '  differs'}", flush=True)
    sound = agreeing >= AGREEING_SHARE * len(loads)
    print(f"{agreeing} of {len(loads)} agree within {TOLERANCE:.0%}{'' if sound else '  MISSED'}")
    return sound


def break_down(point: Projection, summary: Summary, report: Path) -> Projection:
    """Undone events are priced as one thread's are. Overhead is the rest of the computing."""
    if not report.exists():
        return point
    computing, lines, waiting = map(float, report.read_text().split())
    total = computing + lines + waiting
    undone = point.useful * summary["events_rolled_back"] / summary["events_committed"]
    return replace(point, undone=undone, overhead=computing / total - point.useful - undone,
                   cache_lines=lines / total, waiting=waiting / total)


def project(load: Load, counts: list[int], repeats: int, report: Path) -> list[Projection]:
    """Of each point's runs, the one with the median speed is kept."""
    passes: dict[tuple[str, int], list[Projection]] = {}
    for _ in range(repeats):
        show_progress(f"{load.name}: projecting")
        one = execute(load.rehearse(1, 0, report))
        for setting, delay in DELAYS.items():
            for threads in counts:
                summary = execute(load.rehearse(threads, delay, report)) if threads > 1 else one
                if summary["digest"] != one["digest"]:
                    raise BenchError(f"the digests disagree: {load.name} on {threads} threads")
                ratio = speed(summary) / speed(one)
                point = Projection(load.name, setting, threads, ratio, ratio / threads)
                passes.setdefault((setting, threads), []).append(
                    break_down(point, summary, report) if threads > 1 else point)
    return [sorted(points, key=lambda p: p.speed_up)[len(points) // 2]
            for points in passes.values()]


def shortfall(point: Projection, points: list[Projection]) -> str:
    best = max(p.speed_up for p in points
               if p.setting == point.setting and p.threads <= point.threads)
    target = TARGETS.get((point.load, point.threads), 0)
    if point.useful < target:
        return f"  MISSED {target:.0%}"
    return "  MISSED: slower than fewer" if point.speed_up < LEAST_OF_BEST * best else ""


def print_projections(points: list[Projection]) -> bool:
    print(f"\nProjected: {points[0].load}\n"
          "      threads  speed-up  useful  undone  overhead  cache lines  waiting")
    for p in points:
        print(f"{p.setting:4}  {p.threads:7}  {p.speed_up:8.2f}  {p.useful:6.0%}  {p.undone:6.0%}"
              f"  {p.overhead:8.0%}  {p.cache_lines:11.0%}  {p.waiting:7.0%}"
              f"{shortfall(p, points)}", flush=True)
    return not any(shortfall(point, points) for point in points)


def rehearse(events: float, repeats: int, quick: bool, scratch: Path,
             out: Path) -> tuple[bool, list[Projection]]:
    report = scratch / "cores.txt"
    met = check_instrument(checked_loads(events), repeats, report)
    everything = []
    for load in projected_loads(events, quick):
        points = project(load, QUICK_THREADS if quick else THREADS, repeats // 2 or 1, report)
        met &= print_projections(points)
        everything += points
    with (out / "cores-projected.csv").open("w", newline="") as file:
        rows = csv.DictWriter(file, [field.name for field in fields(Projection)])
        rows.writeheader()
        rows.writerows(map(asdict, everything))
    return met, everything


def measure_real(events: float, repeats: int, cpus: int) -> list[Projection]:
    """The same workloads on the machine's own cores."""
    counts = sorted({*(n for n in [*THREADS, 128] if n < cpus), cpus})
    found = []
    for load in projected_loads(events, False):
        results = interleave(load.name, [load.run(n) for n in counts], repeats)
        ratios = [statistics.median(speed(many) / speed(one) for one, many in
                                    zip(results[load.run(1)], results[load.run(n)]))
                  for n in counts]
        print(f"{load.name:30}", *(f"{n}: {ratio:.2f}" for n, ratio in zip(counts, ratios)),
              sep="  ", flush=True)
        found += [Projection(load.name, "measured", n, ratio, ratio / n)
                  for n, ratio in zip(counts, ratios)]
    return found

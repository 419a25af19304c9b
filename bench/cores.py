"""Projects speed on up to 64 cores, from the real thread kernels run in virtual time."""
import csv
import statistics
import subprocess
import time
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Callable, Iterator, Optional, Sequence

from compare import speed
from measure import PROGRAMS, BenchError, Run, execute, hpsk, interleave, show_progress
from suites import MICROSECOND
from workloads import LARGE, PAPER, THIN, TIGHT, ZERO, end_for

DELAYS = {"near": 50, "far": 250}  # nanoseconds, for a cache line between two cores
THREADS, QUICK_THREADS = [1, 2, 4, 8, 16, 32, 64], [1, 16, 64]
TOLERANCE, AGREEING_SHARE = 0.15, 0.8
LEAST_OF_BEST = 0.85
CHECK_SECONDS, PROJECTION_SECONDS = 4, 20  # on each workload, for each of --repeats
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
    runs: int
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
    ("tcp", ""), ("stencil", "--end 30000"), ("epidemic", ""), ("far", "")]]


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


def passes(title: str, seconds: float) -> Iterator[None]:
    """Short runs are the noisiest, so each workload gets the same time, whatever it shows."""
    end = time.monotonic() + seconds
    show_progress(title)
    yield
    while time.monotonic() < end:
        yield
    show_progress("")


def by_column(average: Callable[[Sequence[float]], float],
              rows: Sequence[Sequence[float]]) -> list[float]:
    return [average(column) for column in zip(*rows)]


def measured_delays() -> list[float]:
    """Of a line alone, and of one among many."""
    run = subprocess.run([PROGRAMS / "hpsk-line-delay"], capture_output=True, text=True)
    if run.returncode != 0:
        raise BenchError(run.stderr.strip())
    return [float(word) for word in run.stdout.split()]


def compare_once(load: Load, report: Path) -> tuple[float, float, float, float]:
    """The two delays, and the real and the projected speed-up. A host may move a virtual machine's
    CPUs at any time, so the delays are measured on both sides of the run that meets them."""
    one = execute(load.run(1))
    before = measured_delays()
    two = execute(load.run(2))
    delay, streamed = by_column(statistics.fmean, [before, measured_delays()])
    first, second = (execute(load.rehearse(n, delay, report, streamed)) for n in [1, 2])
    if len({summary["digest"] for summary in [one, two, first, second]}) > 1:
        raise BenchError(f"the digests disagree: {load.name}")
    return delay, streamed, speed(two) / speed(one), speed(second) / speed(first)


def check_instrument(loads: list[Load], seconds: float, report: Path) -> bool:
    print(f"\n{'Speed-up on 2 threads':30}  passes  line, ns  streamed   real  projected")
    agreeing = 0
    for load in loads:
        found = [compare_once(load, report) for _ in passes(f"{load.name}: checking", seconds)]
        delay, streamed, real, projected = by_column(statistics.median, found)
        agrees = abs(projected / real - 1) <= TOLERANCE
        agreeing += agrees
        print(f"{load.name:30}  {len(found):6}  {delay:8.0f}  {streamed:8.1f}  {real:5.2f}"
              f"  {projected:9.2f}{'' if agrees else '  differs'}", flush=True)
    sound = agreeing >= AGREEING_SHARE * len(loads)
    print(f"{agreeing} of {len(loads)} agree within {TOLERANCE:.0%}{'' if sound else '  MISSED'}")
    return sound


@dataclass(frozen=True)
class Rehearsal:
    speed: float
    undone: float  # events, for each that committed
    shares: list[float]  # of all the cores' time: computing, on cache lines, and waiting
    digest: str


def rehearse_once(load: Load, threads: int, delay: float, report: Path) -> Rehearsal:
    summary = execute(load.rehearse(threads, delay, report))
    spent = [float(line) for line in report.read_text().split()] if threads > 1 else [1, 0, 0]
    return Rehearsal(speed(summary), summary["events_rolled_back"] / summary["events_committed"],
                     [seconds / sum(spent) for seconds in spent], summary["digest"])


def typical_speed(runs: list[Rehearsal]) -> float:
    """A shared core is either fast or slow, and a median would jump between the two."""
    return statistics.geometric_mean(run.speed for run in runs)


def break_down(load: Load, setting: str, threads: int, runs: list[Rehearsal],
               alone: float) -> Projection:
    """Undone events are priced as one thread's are. Overhead is the rest of the computing."""
    speed_up = typical_speed(runs) / alone if threads > 1 else 1
    useful = speed_up / threads
    undone = useful * statistics.mean(run.undone for run in runs)
    computing, lines, waiting = by_column(statistics.fmean, [run.shares for run in runs])
    return Projection(load.name, setting, threads, len(runs), speed_up, useful, undone,
                      computing - useful - undone, lines, waiting)


def project(load: Load, counts: list[int], seconds: float, report: Path) -> list[Projection]:
    """One thread runs alike in both settings, so all its runs count for both."""
    points: dict[tuple[str, int], list[Rehearsal]] = {
        (setting, threads): [] for setting in DELAYS for threads in counts}
    for _ in passes(f"{load.name}: projecting", seconds):
        for (setting, threads), runs in points.items():
            runs.append(rehearse_once(load, threads, DELAYS[setting], report))
    if len({run.digest for runs in points.values() for run in runs}) > 1:
        raise BenchError(f"the digests disagree: {load.name}")
    alone = typical_speed([run for setting in DELAYS for run in points[setting, 1]])
    return [break_down(load, *point, runs, alone) for point, runs in points.items()]


def shortfall(point: Projection, points: list[Projection]) -> str:
    best = max(p.speed_up for p in points
               if p.setting == point.setting and p.threads <= point.threads)
    target = TARGETS.get((point.load, point.threads), 0)
    if point.useful < target:
        return f"  MISSED {target:.0%}"
    return "  MISSED: slower than fewer" if point.speed_up < LEAST_OF_BEST * best else ""


def print_projections(points: list[Projection]) -> bool:
    print(f"\nProjected: {points[0].load}, {points[0].runs} runs of each\n"
          "      threads  speed-up  useful  undone  overhead  cache lines  waiting")
    for p in points:
        print(f"{p.setting:4}  {p.threads:7}  {p.speed_up:8.2f}  {p.useful:6.0%}  {p.undone:6.0%}"
              f"  {p.overhead:8.0%}  {p.cache_lines:11.0%}  {p.waiting:7.0%}"
              f"{shortfall(p, points)}", flush=True)
    return not any(shortfall(point, points) for point in points)


def rehearse(events: float, repeats: int, quick: bool, scratch: Path,
             out: Path) -> tuple[bool, list[Projection]]:
    report = scratch / "cores.txt"
    met = check_instrument(checked_loads(events), repeats * CHECK_SECONDS, report)
    everything = []
    for load in projected_loads(events, quick):
        points = project(load, QUICK_THREADS if quick else THREADS, repeats * PROJECTION_SECONDS,
                         report)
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
        found += [Projection(load.name, "measured", n, repeats, ratio, ratio / n)
                  for n, ratio in zip(counts, ratios)]
    return found

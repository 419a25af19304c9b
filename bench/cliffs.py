"""Looks for models on which default flags are slow: those of bench/models, and random shapes."""
import csv
import statistics
import time
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Optional

from compare import speed
from measure import Run, TooSlow, execute, hpsk, interleave
from release import is_in_release, on_release

FIXED = [f"--sync {mode} --balance {balance}" for mode in ["conservative", "hybrid", "optimistic"]
         for balance in ["off", "on"]]

# Each model's flags, and its targets over the baseline on two threads and on two ranks.
MODELS = [("tcp", "", 1.5, None), ("tcp", "--timeout 200000 --end 15000", 1.5, None),
          ("stencil", "", 1.8, 1.5), ("epidemic", "--end 50", 1.7, None), ("far", "", 0.8, None),
          ("growth", "", None, None), ("noc", "--links", 1.25, None),
          ("jobshop", "--end 20000", 1.4, 1.4)]
SHAPE_MEDIANS = (1.7, 1.5)
NEAR, NEAR_SHARE, FLOOR = 0.9, 0.95, 0.7
WORST_SHOWN = 10


@dataclass(frozen=True)
class Search:
    shapes: range
    seconds: float  # of a shape on one thread
    repeats: int
    ranks: bool  # two ranks of one thread, in place of two threads
    release: Optional[Path]  # whose one thread is the baseline; otherwise ours is


@dataclass(frozen=True)
class Case:
    name: str
    over_baseline: float
    lowest_over_baseline: float
    over_one_thread: float
    over_best_fixed: float
    best_fixed: str
    description: str

    @property
    def worst(self) -> float:
        return min(self.over_one_thread, self.over_best_fixed)


def fastest(candidates: dict[str, Run], default: Run) -> str:
    """One run of each picks the best, which is then measured afresh, so that luck does not count.
    A run that takes far longer than the default is not waited for."""
    began = time.monotonic()
    execute(default)
    patience = 1.5 * (time.monotonic() - began) + 0.1
    speeds = {}
    for flags, run in candidates.items():
        try:
            speeds[flags] = speed(execute(run, patience))
        except TooSlow:
            continue
    return max(speeds, key=lambda flags: speeds[flags]) if speeds else ""


def measure_case(name: str, program: str, model: str, search: Search) -> Case:
    def parallel(flags: str) -> Run:
        ranks = 2 if search.ranks else 1
        return hpsk(program, model, f"--output /dev/null --threads {2 // ranks} {flags}", ranks)

    one, default = hpsk(program, model, "--output /dev/null --threads 1"), parallel("")
    baseline = on_release(one, search.release) \
        if search.release and is_in_release(one, search.release) else one
    choices = [flags for flags in FIXED if not search.ranks or flags.endswith("off")]
    best = fastest({flags: parallel(flags) for flags in choices}, default)
    results = interleave(name, [baseline, one, parallel(best), default], search.repeats)

    def ratios(other: Run) -> list[float]:
        return [speed(ours) / speed(theirs)
                for ours, theirs in zip(results[default], results[other])]

    return Case(name, statistics.median(ratios(baseline)), min(ratios(baseline)),
                statistics.median(ratios(one)), statistics.median(ratios(parallel(best))), best,
                " ".join(key for key in results[one][0]["results"] if "=" in key))


def print_cases(title: str, cases: list[Case]) -> None:
    width = max(len(case.name) for case in cases)
    print(f"\n{title}\n{'':{width}}  baseline (lowest)  1 thread  best fixed")
    for case in cases:
        print(f"{case.name:{width}}  {case.over_baseline:8.2f} ({case.lowest_over_baseline:6.2f})"
              f"  {case.over_one_thread:8.2f}  {case.over_best_fixed:10.2f}  {case.best_fixed:34}"
              f"  {case.description}".rstrip(), flush=True)


def check(what: str, figure: float, target: Optional[float]) -> bool:
    met = target is None or figure >= target
    print(f"{what}: {figure:.2f}" + (f", target {target:g}" if target else "")
          + ("" if met else "  MISSED"))
    return met


def write_cases(cases: list[Case], path: Path) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([[field.name for field in fields(Case)], *map(astuple, cases)])


def users(search: Search, out: Path) -> bool:
    """The models of bench/models: default flags over one thread and the best fixed flags."""
    cases = [measure_case(f"{program} {flags}".strip(), program, flags, search)
             for program, flags, *_ in MODELS]
    write_cases(cases, out / "users.csv")
    print_cases("Default flags, over:", cases)
    if not search.release:
        return True
    met = True
    for case, (_, _, on_threads, on_ranks) in zip(cases, MODELS):
        met &= check(case.name, case.over_baseline, on_ranks if search.ranks else on_threads)
    return met


def shapes(search: Search, out: Path) -> bool:
    """The same for seeded random models, with a list of the worst."""
    cases = [measure_case(f"shape {number}", "shape",
                          f"--shape {number} --seconds {search.seconds}", search)
             for number in search.shapes]
    write_cases(cases, out / "shapes.csv")
    print_cases("The worst shapes. Default flags, over:",
                sorted(cases, key=lambda case: case.worst)[:WORST_SHOWN])
    return all([
        check("median over the baseline", statistics.median(case.over_baseline for case in cases),
              SHAPE_MEDIANS[search.ranks] if search.release else None),
        check(f"share with {NEAR} of one thread and of the best fixed flags",
              statistics.mean(case.worst >= NEAR for case in cases),
              None if search.ranks else NEAR_SHARE),
        check("worst", min(case.worst for case in cases), None if search.ranks else FLOOR)])


SEARCHES = {search.__name__: search for search in [users, shapes]}

"""Whether this build has lost speed: it runs in turn with a release, on the same layout."""
import csv
import statistics
from pathlib import Path

from cliffs import MODELS, Search, check
from compare import speed
from measure import Run, Spread, hpsk, interleave
from release import is_in_release, on_release
from workloads import LARGE, WORKLOADS

LEAST_MEAN = 0.97
UNSTEADY = {"growth"}  # its speed follows what other machines on the host do to the shared cache


def cases(search: Search, events: float) -> dict[str, Run]:
    models = {load.name: ("phold", load.flags(events / 2 if load is LARGE else events))
              for load in WORKLOADS}
    models |= {f"{program} {flags}".strip(): (program, flags)
               for program, flags, *_ in MODELS if program not in UNSTEADY}
    models |= {f"shape {number}": ("shape", f"--shape {number} --seconds {search.seconds}")
               for number in search.shapes}
    ranks = 2 if search.ranks else 1
    return {name: hpsk(program, flags, f"--output /dev/null --threads {2 // ranks}", ranks)
            for name, (program, flags) in models.items()}


def ratio(name: str, ours: Run, theirs: Run, ours_first: bool) -> float:
    results = interleave(name, [ours, theirs] if ours_first else [theirs, ours], 1)
    return speed(results[ours][0]) / speed(results[theirs][0])


def compare_with(release: Path, runs: dict[str, Run], repeats: int, out: Path) -> bool:
    """The two take turns to go first, so that neither gains from its place."""
    runs = {name: run for name, run in runs.items() if is_in_release(run, release)}
    width = max(map(len, runs))
    print(f"\nSpeed over the release's\n{'':{width}}  median  range")
    found = {}
    for number, (name, run) in enumerate(runs.items()):
        figure = found[name] = Spread.of([
            ratio(name, run, on_release(run, release), (number + repeat) % 2 == 0)
            for repeat in range(repeats)])
        print(f"{name:{width}}  {figure.median:6.2f}  {figure.low:.2f}-{figure.high:.2f}",
              flush=True)
    with (out / "regression.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["name", "median", "low", "high"])
        rows.writerows([name, f.median, f.low, f.high] for name, f in found.items())
    return check("geometric mean", statistics.geometric_mean(f.median for f in found.values()),
                 LEAST_MEAN)

"""Running programs in turn, and reading their JSON."""
import json
import os
import shlex
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = Path(os.environ.get("HPSK_BUILD", ROOT / "build")) / "bin"
TIMEOUT_SECONDS = 900

Summary = dict[str, Any]


class BenchError(Exception):
    """Ends the benchmark with this message."""


class TooSlow(BenchError):
    """A run was ended for taking too long."""


@dataclass(frozen=True)
class Run:
    """A command whose last line of output is a JSON summary. Runs with the same `answer` must give
    the same digest."""
    command: tuple[str, ...]
    answer: str = ""
    removes: tuple[Path, ...] = ()  # before it runs


@dataclass(frozen=True)
class Spread:
    median: float
    low: float
    high: float

    @staticmethod
    def of(values: Sequence[float]) -> "Spread":
        return Spread(statistics.median(values), min(values), max(values))


def mpirun(ranks: int) -> list[str]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", "--oversubscribe", "--bind-to", "none", "-np", str(ranks), *as_root]


def hpsk(program: str, model: str, layout: str = "", ranks: int = 1) -> Run:
    """`model` holds the flags that decide the answer, and `layout` those that must not."""
    launcher = mpirun(ranks) if ranks > 1 else []
    words = [str(PROGRAMS / f"hpsk-{program}"), *shlex.split(f"{model} {layout} --json --quiet")]
    return Run(tuple(launcher + words), f"{program} {model}")


def end(job: "subprocess.Popen[str]") -> None:
    job.terminate()  # a launcher must live to end its ranks
    try:
        job.communicate(timeout=5)
    except subprocess.TimeoutExpired:
        job.kill()
        job.wait()


def execute(run: Run, patience: float = TIMEOUT_SECONDS) -> Summary:
    shown = shlex.join(run.command)
    for path in run.removes:
        path.unlink(missing_ok=True)
    began = time.perf_counter()
    try:
        job = subprocess.Popen(run.command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                               stderr=subprocess.PIPE, text=True, errors="replace")
    except OSError as error:
        raise BenchError(f"{shown}: {error}") from error
    try:
        printed, complaint = job.communicate(timeout=patience)
    except subprocess.TimeoutExpired as error:
        raise TooSlow(f"{shown}: {error}") from error
    finally:
        if job.poll() is None:
            end(job)
    if job.returncode != 0:
        raise BenchError(f"{shown} exited with {job.returncode}: {complaint.strip()}")
    try:
        summary: Summary = json.loads(printed.splitlines()[-1])
        if summary["events_per_second"] > 0:
            return {**summary, "process_seconds": time.perf_counter() - began}
    except (IndexError, KeyError, TypeError, ValueError):
        pass
    raise BenchError(f"{shown} did not end with a JSON line that has a positive events_per_second")


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text}\033[K", end="", file=sys.stderr, flush=True)
    elif text:
        print(text, file=sys.stderr, flush=True)


def interleave(title: str, runs: Iterable[Run], repeats: int) -> dict[Run, list[Summary]]:
    """Runs each in turn, `repeats` times over, so that a drift in speed touches all alike."""
    results: dict[Run, list[Summary]] = {run: [] for run in runs}
    digests: dict[str, str] = {}
    for repeat in range(repeats):
        for number, (run, summaries) in enumerate(results.items()):
            if number == 0 or sys.stderr.isatty():
                show_progress(f"{title}: pass {repeat + 1} of {repeats}, "
                              f"run {number + 1} of {len(results)}")
            summary = execute(run)
            digest = summary.get("digest", "")
            if run.answer and digests.setdefault(run.answer, digest) != digest:
                raise BenchError(f"the digests disagree: {shlex.join(run.command)}")
            summaries.append(summary)
    show_progress("")
    return results

"""The benchmarks that have targets. Each function lists one suite's comparisons."""
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from compare import Comparison
from measure import Summary, hpsk
from workloads import LARGE, PAPER, WORKLOADS, YARDSTICK, ZERO, end_for

ONE = "--threads 1"
TWO = "--threads 2"
SEQUENTIAL = "--sync sequential"
MICROSECOND = "--work 330"


@dataclass(frozen=True)
class Plan:
    events: float  # in a run of empty events
    peers: dict[str, str]
    scratch: Path


def mebibytes(summary: Summary) -> float:
    return float(summary["peak_memory_bytes"]) / 2**20


def setup_seconds(summary: Summary) -> float:
    return float(summary["setup_seconds"])


def workloads(plan: Plan) -> list[Comparison]:
    """The five workloads on 2 threads, and any peers, over the yardstick."""
    found = []
    for load in WORKLOADS:
        events = plan.events / 2 if load is LARGE else plan.events
        unit = [load.on_peer(events, YARDSTICK)]
        found.append(Comparison(load.name, "hpsk", load.on_hpsk(events), unit, load.target))
        found += [Comparison(load.name, name, load.on_peer(events, command), unit)
                  for name, command in plan.peers.items()]
    return found


def modes(plan: Plan) -> list[Comparison]:
    """`paper` in other modes and layouts."""
    events = plan.events
    unit = [PAPER.on_peer(events, YARDSTICK)]
    group = "paper over the yardstick"
    found = [
        Comparison(group, "1 thread", PAPER.on_hpsk(events, ONE), unit, 1.3),
        Comparison(group, "optimistic", PAPER.on_hpsk(events, f"{TWO} --sync optimistic"), unit, 2),
        Comparison(group, "half conservative",
                   PAPER.on_hpsk(events, model="--conservative-share 0.5"), unit, 2),
        Comparison(group, "2 ranks of 1 thread", PAPER.on_hpsk(events, ONE, ranks=2), unit, 1.5)]
    for name, model, count, target in [("paper", "", 2 * events, 1.6),
                                       ("paper with 1 us of work", MICROSECOND, events / 8, 1.85)]:
        found.append(Comparison("2 threads over 1", name, PAPER.on_hpsk(count, TWO, model),
                                [PAPER.on_hpsk(count, ONE, model)], target))
    found += [Comparison("8 threads over 2", load.name, load.on_hpsk(events, "--threads 8"),
                         [load.on_hpsk(events)], 0.5) for load in [PAPER, ZERO]]
    return found


def queue(plan: Plan) -> list[Comparison]:
    """Other delays over exponential ones."""
    def end(delay: float, share: float = 1) -> float:
        return end_for(plan.events * share, PAPER.lps, PAPER.population, delay)

    shift = end(2, 0.5)
    cases = {
        "constant": f"--delays constant --end {end(2)}",
        "uniform": f"--delays uniform --end {end(2)}",
        "bimodal": f"--delays bimodal --end {end(5e5)}",
        "heavy-tailed": f"--delays heavy-tailed --end {end(2)}",
        "all tied": f"--ties --mean 0 --end {end(1)}",
        "ties and zero delays": f"--ties --lookahead 0 --end {end(0.582)}",
        "one hot LP": f"--hot 0.5 --end {end(2)}",
        "scale grows": f"--shift 1000 --shift-at {shift} --end {shift + end(1001, 0.5)}",
        "scale shrinks": f"--lookahead 0.001 --shift 0.001 --shift-at {end(1, 0.5)} "
                         f"--end {end(1, 0.5) + 0.55 * (plan.events / 1e7) ** 0.5}"}
    return [Comparison(group, name, hpsk("phold", flags, layout),
                       [PAPER.on_hpsk(plan.events, layout)], 1 / 3)
            for group, layout in [("1 thread", ONE), ("2 threads", TWO)]
            for name, flags in cases.items()]


def memory(plan: Plan) -> list[Comparison]:
    """Memory, and set-up time, as the model, the run and the layout grow."""
    def large(lps: float) -> str:
        return f"--lps {lps:.0f} --population 2 --end 4"

    small, big = (hpsk("phold", large(lps), TWO) for lps in [LARGE.lps, 10 * LARGE.lps])
    found = [
        Comparison("large", "MiB", LARGE.on_hpsk(2 * plan.events), at_most=400, metric=mebibytes),
        Comparison("10 times large", "memory", big, [small], at_most=11, metric=mebibytes),
        Comparison("10 times large", "set-up", big, [small], at_most=13, metric=setup_seconds)]
    found += [Comparison("memory at 10 times the end", load.name, load.on_hpsk(10 * plan.events),
                         [load.on_hpsk(plan.events)], at_most=1.2, metric=mebibytes)
              for load in [PAPER, ZERO]]
    found += [Comparison("paper, MiB a rank", name,
                         PAPER.on_hpsk(plan.events / 5, flags, ranks=ranks), metric=mebibytes)
              for name, flags, ranks in [("2 threads", TWO, 1), ("64 threads", "--threads 64", 1),
                                         ("2 ranks", ONE, 2), ("16 ranks", ONE, 16)]]
    return found


def state(plan: Plan) -> list[Comparison]:
    """Speculation on a large state, over the sequential mode."""
    events, model = plan.events / 2, "--state 64K"
    return [Comparison("zero", "64 KiB of state", ZERO.on_hpsk(events, TWO, model),
                       [ZERO.on_hpsk(events, SEQUENTIAL, model)], 1)]


SUITES: dict[str, Callable[[Plan], list[Comparison]]] = {
    suite.__name__: suite for suite in [workloads, modes, queue, memory, state]}

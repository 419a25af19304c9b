"""The suites across ranks: what a round costs on a network, and how its traffic grows."""
import math
from dataclasses import dataclass, replace
from typing import Callable

from compare import Comparison, speed
from hosts import NoHosts, in_namespaces, on_loopback
from measure import PROGRAMS, Run, Summary, hpsk
from suites import FIXED_MODES, ONE, Plan, mebibytes
from workloads import PAPER, ZERO

EXCHANGE = Run((str(PROGRAMS / "hpsk-exchange"),))
CONSERVATIVE = f"{ONE} --sync conservative"
MOST_EXCHANGES = 1.7  # in a conservative round, besides its events
LEAST_OF_BEST_MODE = 0.8
RANK_COUNTS = [4, 16, 64]


@dataclass(frozen=True)
class Model:
    name: str
    program: str
    flags: Callable[[float], str]  # for a run of this length, where a full one has 1
    delayed_length: float  # takes about a second on the slow wire
    least_speed: float | None = None  # on loopback, over one thread

    def run(self, length: float, layout: str = ONE) -> Run:
        return hpsk(self.program, self.flags(length), layout)


MODELS = [
    Model("gossip", "gossip", lambda length: f"--end {70 * length:g}", 0.12, 0.75),
    Model("noc", "noc", lambda length: f"--links --end {1e5 * length:g}", 0.12, 0.65),
    Model("zero", "phold", lambda length: ZERO.flags(1e7 * length), 0.2, 1),
    Model("paper", "phold", lambda length: PAPER.flags(1e7 * length), 1),
    # This one is short as it is, and a smaller vector would put fewer events in a round.
    Model("all-reduce", "fabric", lambda _: "--generate all-reduce --hosts 128", 1, 1.1)]

# Each round has about eight events on each rank, and some of them cross.
IDLE = Model("idle", "phold",
             lambda length: f"--lps 16 --population 1 --mean 0 --end {max(5e4 * length, 2):g}",
             0.04)


def across(launcher: list[str], run: Run) -> Run:
    return replace(run, command=(*launcher, *run.command))


def exchanges_in_a_round(exchange: Summary, run: Summary) -> float:
    return float(run["run_seconds"] / run["eets_rounds"]) * speed(exchange)


def exchanges_besides_events(exchange: Summary, alone: Summary, run: Summary) -> float:
    """Each rank is taken to spend half of one thread's time on its events."""
    rest = run["run_seconds"] - alone["run_seconds"] / 2
    return exchanges_in_a_round(exchange, {**run, "run_seconds": rest})


def traffic(group: str, run: Run) -> list[Comparison]:
    def share(key: str) -> Callable[[Summary], float]:
        return lambda summary: float(summary.get(key, math.nan)
                                     / summary["eets_rounds"] / summary["ranks"])

    return [Comparison(group, f"{what} a round and rank", run,
                       metric=share(f"{what}_between_ranks")) for what in ["messages", "bytes"]]


def bare_round(launcher: list[str], length: float, most: float | None) -> list[Comparison]:
    exchange = across(launcher, EXCHANGE)
    run = across(launcher, IDLE.run(length, CONSERVATIVE))
    return [Comparison(IDLE.name, "us in a bare exchange", exchange,
                       metric=lambda summary: 1e6 / speed(summary)),
            Comparison(IDLE.name, "exchanges a conservative round, besides events", run,
                       [exchange, IDLE.run(length)], at_most=most,
                       formula=exchanges_besides_events),
            *traffic(IDLE.name, run)]


def default_flags(launcher: list[str], model: Model, length: float,
                  least: float | None) -> list[Comparison]:
    run = across(launcher, model.run(length))
    return [Comparison(model.name, "speed over 1 thread", run, [model.run(length)], least),
            Comparison(model.name, "exchanges a round", run, [across(launcher, EXCHANGE)],
                       formula=exchanges_in_a_round),
            *traffic(model.name, run)]


def fixed_modes(launcher: list[str], model: Model, length: float) -> list[Comparison]:
    """With no lookahead, a conservative run would take a round for each event."""
    run = across(launcher, model.run(length))
    fixed = {mode: across(launcher, model.run(length, f"{ONE} --sync {mode}"))
             for mode in FIXED_MODES if (model.name, mode) != ("zero", "conservative")}
    return [*(Comparison(model.name, f"speed over {mode}", run, [other])
              for mode, other in fixed.items()),
            Comparison(model.name, "speed over the best fixed mode", run, list(fixed.values()),
                       LEAST_OF_BEST_MODE)]


def loopback(plan: Plan) -> list[Comparison]:
    """2 ranks over TCP on loopback, beside a bare MPI_Sendrecv of 1 KiB."""
    launcher, length = on_loopback(), plan.events / 1e7
    found = bare_round(launcher, length, MOST_EXCHANGES)
    for model in MODELS:
        found += default_flags(launcher, model, length, model.least_speed)
    return found


def delayed(plan: Plan) -> list[Comparison]:
    """2 ranks in network namespaces, with --delay between them. It needs root."""
    try:
        launcher = in_namespaces(plan.delay, plan.scratch, plan.cleanup)
    except NoHosts as reason:
        print(f"\nThe runs with a delay are skipped: {reason}")
        return []
    scale = plan.events / 1e7
    found = bare_round(launcher, scale * IDLE.delayed_length, None)
    for model in MODELS:
        length = scale * model.delayed_length
        found += default_flags(launcher, model, length, None) + fixed_modes(launcher, model, length)
    return found


def ranks(_: Plan) -> list[Comparison]:
    """Traffic and memory on 4, 16 and 64 ranks, each with as many LPs, however few the cores."""
    found = []
    for name, program, flags in [("ring", "qnet", "--generate ring --service fixed --size"),
                                 ("phold", "phold", "--lps")]:
        for count in RANK_COUNTS:
            group = f"{name} on {count}"
            run = hpsk(program, f"{flags} {256 * count} --end 40", CONSERVATIVE, count)
            found += [Comparison(group, "rounds", run,
                                 metric=lambda summary: float(summary["eets_rounds"])),
                      *traffic(group, run),
                      Comparison(group, "MiB in the largest rank", run, metric=mebibytes)]
    return found


SUITES: dict[str, Callable[[Plan], list[Comparison]]] = {
    suite.__name__: suite for suite in [loopback, delayed, ranks]}

"""The benchmarks that have targets. Each function lists one suite's comparisons."""
import os
import shlex
import sys
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Optional

from compare import Comparison, speed
from measure import ROOT, Run, Summary, hpsk
from release import on_release
from workloads import LARGE, PAPER, TIGHT, WORKLOADS, YARDSTICK, ZERO, end_for

ONE = "--threads 1"
TWO = "--threads 2"
SEQUENTIAL = "--sync sequential"
MICROSECOND_ROUNDS = 330  # on the machine in docs/performance.md
MICROSECOND = f"--work {MICROSECOND_ROUNDS}"
SET_UP_EVENTS = 1e5  # what starting a replication is counted as, in choosing how many to run
FIXED_MODES = ["conservative", "optimistic", "hybrid"]


@dataclass(frozen=True)
class Plan:
    events: float  # in a run of empty events
    peers: dict[str, str]
    scratch: Path
    release: Optional[Path]  # the folder of an earlier release's programs
    delay: int  # microseconds each way between two network namespaces
    cleanup: ExitStack  # of what a suite sets up, when all its runs are done


def mebibytes(summary: Summary) -> float:
    return float(summary["peak_memory_bytes"]) / 2**20


def setup_seconds(summary: Summary) -> float:
    return float(summary["setup_seconds"])


def process_seconds(summary: Summary) -> float:
    return float(summary["process_seconds"])


def fabric(plan: Plan) -> list[Comparison]:
    """Permutations of 2 MB flows, by the time of the whole process."""
    def permutation(hosts: int, layout: str = TWO, protocol: str = "spray") -> Run:
        size = round(2e6 * min(plan.events / 1e7, 1))
        return hpsk("fabric", f"--hosts {hosts} --flow-size {size} --protocol {protocol}", layout)

    found = [Comparison("1 thread's time over 2", name, permutation(1024, ONE, name),
                        [permutation(1024, TWO, name)], least, metric=process_seconds)
             for name, least in [("spray", 1.6), ("lossless", None)]]
    return found + [
        Comparison("8,192 hosts", "time over 1,024", permutation(8192), [permutation(1024)],
                   at_most=15, metric=process_seconds),
        Comparison("8,192 hosts", "MiB", permutation(8192), at_most=1024, metric=mebibytes)]


def replications(plan: Plan) -> list[Comparison]:
    """Replications on 2 threads, and on 2 ranks, over 1 thread."""
    cases = [("4 LPs, 70 events", "phold", "--lps 4 --end 10", 70),
             ("16 LPs, 100,000 events", "qnet", "--generate random --size 16 --end 5000", 1e5),
             ("16 LPs, a million events", "qnet", "--generate random --size 16 --end 50000", 1e6),
             ("1,000 LPs, a million events", "phold", "--lps 1000 --end 500", 1e6)]
    found = []
    for name, program, flags, events in cases:
        pairs = max(round(2 * plan.events / (events + SET_UP_EVENTS)), 1)
        model = f"{flags} --replications {2 * pairs}"
        one = [hpsk(program, model, ONE)]
        found += [Comparison(name, "2 threads", hpsk(program, model, TWO), one, 1.8),
                  Comparison(name, "2 ranks", hpsk(program, model, ONE, ranks=2), one, 1.8)]
    return found


def workloads(plan: Plan) -> list[Comparison]:
    """The five workloads on 2 threads, and any peers, over the yardstick."""
    found = []
    for load in WORKLOADS:
        events = plan.events / 2 if load is LARGE else plan.events
        unit = [load.on_peer(events, YARDSTICK)]
        found.append(Comparison(load.name, "hpsk", load.on_hpsk(events), unit, load.target))
        found += [Comparison(load.name, name, load.on_peer(events, command), unit)
                  for name, command in plan.peers.items()]
        if plan.release:
            found.append(Comparison(load.name, "the release",
                                    on_release(load.on_hpsk(events), plan.release), unit))
    return found


def modes(plan: Plan) -> list[Comparison]:
    """`paper` in other modes and layouts."""
    events = plan.events
    unit = [PAPER.on_peer(events, YARDSTICK)]
    group = "paper over the yardstick"
    found = [
        Comparison(group, "1 thread", PAPER.on_hpsk(events, ONE), unit, 2),
        Comparison(group, "optimistic",
                   PAPER.on_hpsk(events, f"{TWO} --sync optimistic"), unit, 2.6),
        Comparison(group, "half conservative",
                   PAPER.on_hpsk(events, model="--conservative-share 0.5"), unit, 3),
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
    found += [Comparison("memory at 4 times the end", load.name, load.on_hpsk(40 * plan.events),
                         [load.on_hpsk(10 * plan.events)], at_most=1.2, metric=mebibytes)
              for load in [PAPER, ZERO]]
    found.append(Comparison("tcp", "memory with a time-out 500 times as long",
                            hpsk("tcp", "--timeout 200000", TWO),
                            [hpsk("tcp", "--timeout 400", TWO)], at_most=1.5, metric=mebibytes))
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


def qnet(plan: Plan, service: str, share: float = 1) -> str:
    return f"--generate random --size 1024 --service {service} --end {plan.events * share / 2500}"


def circuits(plan: Plan) -> list[str]:
    """The flags for s38417, if HPSK_DATA names the reference data."""
    path = Path(os.environ.get("HPSK_DATA", "")) / "circuits" / "s38417.bench"
    if not path.exists():
        print("s38417 is left out: set HPSK_DATA to a folder that has circuits/s38417.bench")
        return []
    return [f"{shlex.quote(str(path))} --random-vectors {plan.events / 15000 + 1:.0f}"]


def models(plan: Plan) -> list[Comparison]:
    """qnet and circuit on 2 threads, over 1 thread."""
    cases = [("qnet, exponential", "qnet", qnet(plan, "exponential"), 0.95),
             ("qnet, fixed", "qnet", qnet(plan, "fixed"), 0.95),
             ("qnet, 1 us of work", "qnet",
              f"{qnet(plan, 'exponential', 0.2)} {MICROSECOND}", 1.85)]
    cases += [("s38417", "circuit", flags, 1.3) for flags in circuits(plan)]
    found = [Comparison(group, name, hpsk(program, flags, f"{TWO} {layout}"),
                        [hpsk(program, flags, ONE)], None if layout else target)
             for group, program, flags, target in cases
             for name, layout in [("default", ""), ("METIS off", "--placement blocks"),
                                  ("link horizons off", "--link-horizons off")]]

    # One fast station on its own side of the cut has links a thousand times shorter than the rest.
    stations = plan.scratch / "stations.csv"
    stations.write_text("".join(f"{n},0.15,{1000 if n == 256 else 1}\n" for n in range(1024)))
    ring = plan.scratch / "ring.csv"
    ring.write_text("".join(f"{n},{(n + 1) % 1024}\n" for n in range(1024)))
    flags = shlex.join(["--stations", str(stations), "--routes", str(ring), "--service", "fixed",
                        "--end", str(plan.events / 2500)])
    return found + [
        Comparison("ring with one short link, conservative", f"link horizons {choice}",
                   hpsk("qnet", flags, f"{TWO} --sync conservative --placement blocks "
                                       f"--balance off --link-horizons {choice}"),
                   [hpsk("qnet", flags, ONE)]) for choice in ["on", "off"]]


def adaptive(plan: Plan) -> list[Comparison]:
    """--sync adaptive over the best fixed mode, on 2 threads."""
    def phold(flags: str, delay: float) -> str:
        return f"{flags} --end {end_for(plan.events / 2, PAPER.lps, PAPER.population, delay)}"

    cases = [(f"locality {locality}, lookahead {lookahead}", "phold",
              phold(f"--locality {locality} --lookahead {lookahead}", 1 + lookahead))
             for locality in [0, 0.5, 1] for lookahead in [0.001, 0.01, 0.1, 1]]
    cases += [(load.name, "phold", load.flags(plan.events / 2)) for load in WORKLOADS]
    cases += [(f"qnet, {service}", "qnet", qnet(plan, service))
              for service in ["exponential", "fixed"]]
    cases += [("s38417", "circuit", flags) for flags in circuits(plan)]
    found = [Comparison(group, "adaptive", hpsk(program, flags, TWO),
                        [hpsk(program, flags, f"{TWO} --sync {mode}") for mode in FIXED_MODES
                         if (group, mode) != ("zero", "conservative")], 0.9)
             for group, program, flags in cases]

    # A lookahead holds 20,000 events at first, and 4 once the time scale has shifted.
    shift = end_for(plan.events, PAPER.lps, PAPER.population, 2)
    phases = f"--shift 1e4 --shift-at {shift} --end {shift + plan.events / 8}"
    return found + [Comparison("two phases", f"over {mode}", hpsk("phold", phases, TWO),
                               [hpsk("phold", phases, f"{TWO} --sync {mode} --balance off")], 1)
                    for mode in FIXED_MODES[:2]]


def judges(plan: Plan) -> list[Comparison]:
    """The network's speed over the rule's, and each judge's accuracy and squared error in %."""
    def percent(key: str) -> Callable[[Summary], float]:
        return lambda summary: 100 * float(summary[key])

    found = []
    for group, program, flags in [("zero", "phold", ZERO.flags(plan.events / 2)),
                                  ("tight", "phold", TIGHT.flags(plan.events / 2)),
                                  ("qnet", "qnet", qnet(plan, "exponential"))]:
        runs = {judge: hpsk(program, flags, f"{TWO} --balance off --judge {judge}")
                for judge in ["rule", "network"]}
        found.append(Comparison(group, "speed", runs["network"], [runs["rule"]]))
        found += [Comparison(group, f"{judge}, {key}", run, metric=percent(f"judge_{key}"))
                  for key in ["accuracy", "error"] for judge, run in runs.items()]
    return found


def balance(plan: Plan) -> list[Comparison]:
    """Moving LPs between 2 threads."""
    events = plan.events / 6
    period = end_for(events, PAPER.lps, PAPER.population, 2) / 4
    found = []
    for group, moving in [("skew", ""), ("moving skew", f"--skew-period {period}")]:
        model = f"--skew 8 --work 200 {moving}"
        found += [Comparison(group, name, PAPER.on_hpsk(events, TWO, model),
                             [PAPER.on_hpsk(events, layout, model)], target)
                  for name, layout, target in [("over 1 thread", ONE, 1.8),
                                               ("over --balance off", f"{TWO} --balance off", 1.4)]]
    return found + [
        Comparison("tight", "over 1 thread", TIGHT.on_hpsk(plan.events),
                   [TIGHT.on_hpsk(plan.events, ONE)], 0.85),
        Comparison("paper", "over hybrid without balancing", PAPER.on_hpsk(2 * plan.events),
                   [PAPER.on_hpsk(2 * plan.events, f"{TWO} --sync hybrid --balance off")], 0.97)]


def checkpoints(plan: Plan) -> list[Comparison]:
    """Saving and restoring `large`, over 3 plain writes and reads of as many bytes plus set-up."""
    def share(saving: Summary, plain: Summary, restoring: Summary) -> float:
        spent = saving["save_seconds"] + restoring["setup_seconds"]
        return float(spent / (3 * plain["run_seconds"] + saving["setup_seconds"]))

    path = plan.scratch / "large.checkpoint"
    quoted = shlex.quote(str(path))
    plain = Run((sys.executable, str(ROOT / "bench" / "plain_io.py"), str(path)))
    return [Comparison("large", "share of the allowance",
                       LARGE.on_hpsk(plan.events / 2, f"{TWO} --restore {quoted}"),
                       [LARGE.on_hpsk(plan.events / 2, f"{TWO} --checkpoint {quoted}"), plain],
                       at_most=1, formula=share)]


def history(plan: Plan) -> list[Comparison]:
    """1,000 aircraft, 5,000 steps, 4 us an update, 1% of updates up to 100 times slower."""
    model = (f"--generate 1000 --area 3000 --entry-window 0 --work {4 * MICROSECOND_ROUNDS} "
             f"--end {plan.events / 2000:.0f}")
    path, edits = plan.scratch / "history.db", plan.scratch / "edits.csv"
    edits.write_text("100,level,F7,,,,,250\n")
    recording = f"{TWO} --history {shlex.quote(str(path))}"
    plain = hpsk("airtraffic", model, TWO)
    recorded = replace(hpsk("airtraffic", model, recording),
                       removes=(path, Path(f"{path}-state")))
    edited = hpsk("airtraffic", f"{model} --edits {shlex.quote(str(edits))}", recording)
    return [
        Comparison("air traffic", "parallel efficiency", plain, [hpsk("airtraffic", model, ONE)],
                   0.9, formula=lambda one, two: speed(two) / speed(one) / 2),
        Comparison("air traffic", "time with recording", recorded, [plain], at_most=1.25,
                   formula=lambda off, on: speed(off) / speed(on)),
        Comparison("air traffic", "a full run over one edit", edited, [plain], 10,
                   formula=lambda full, edit: float(full["run_seconds"] / edit["edit_seconds"]))]


def transports(plan: Plan) -> list[Comparison]:
    """--transport shared over messages, on 2 ranks of 1 thread."""
    found = []
    for lookahead, share in [(1, 1), (0.1, 1), (0.01, 0.5), (0.001, 0.2), (0, 0.02)]:
        load = replace(PAPER, lookahead=lookahead)
        shared, messages = (load.on_hpsk(plan.events * share, f"{ONE} --transport {name}", ranks=2)
                            for name in ["shared", "messages"])
        found.append(Comparison(f"lookahead {lookahead}", "shared", shared, [messages],
                                0.9 if load == PAPER else None))
    return found


SUITES: dict[str, Callable[[Plan], list[Comparison]]] = {
    suite.__name__: suite
    for suite in [workloads, modes, queue, memory, state, models, adaptive, judges, balance,
                  checkpoints, history, transports, fabric, replications]}

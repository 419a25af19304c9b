"""Seeded random runs that mix models, modes, threads, ranks, transports, migration, memory limits,
checkpoints, injected delays and faults in speculation. Each is compared with the sequential
reference under a watchdog."""
import argparse
import contextlib
import functools
import json
import os
import random
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, groupby
from pathlib import Path

from programs import BUILD, MODES, SAMPLES, answer, command

WATCHDOG_SECONDS = 120
HAS_VIRTUAL_CORES = (BUILD / "bin" / "hpsk-virtual-random").exists()


def pick_fabric(dice, seed):
    """The larger incasts overflow a queue, so that packets are trimmed or links are paused."""
    pattern, largest = dice.choice([
        ("permutation", 100_000), ("incast", 150_000), ("all-reduce", 60_000),
        (f"all-to-all --concurrent {dice.choice([1, 4, 15])}", 8_000)])
    return ("fabric", f"--hosts 16 --generate {pattern} --flow-size {dice.randint(16, largest)} "
            f"--protocol {dice.choice(['spray', 'lossless'])} {seed}",
            dice.choice([20, 80, 300]), "")


def pick_model(dice):
    """The program, its flags, its end, and flags that only slow it down."""
    seed = f"--seed {dice.randrange(1000)} --shuffle-ties {dice.choice([0, 0, 0, 7])}"
    kind = dice.random()
    if kind < 0.6:
        faulty = "--faulty" * (kind < 0.3)
        rich = dice.choice(["--rich", "--rich", ""])
        return ("random", f"--number {dice.randrange(10**9)} {seed} {faulty} {rich}", 20,
                f"--jitter {dice.choice([0, 30, 200])}")
    if kind < 0.7:
        return pick_fabric(dice, seed)
    if kind < 0.84:
        options = [["--lookahead 0", "--lookahead 0.01", ""], ["--ties", ""], ["--hot 0.3", ""],
                   ["--conservative-share 0.2", "", ""], ["--state 2K", "--payload 3K", "", ""]]
        flags = " ".join(dice.choice(choices) for choices in options)
        return "phold", f"--lps {dice.randint(1, 150)} {flags} {seed}", 10, ""
    if kind < 0.92:
        return ("qnet", f"--generate {dice.choice(['line', 'ring', 'random'])} --servers 2 --size "
                f"{dice.randint(1, 120)} --service {dice.choice(['fixed', 'exponential'])} {seed}",
                40, "")
    if kind < 0.96:
        return "circuit", f"{SAMPLES / 'counter.bench'} --random-vectors 40 {seed}", 250, ""
    return "airtraffic", f"--generate 30 --area 60 --entry-window 99 {seed}", 300, ""


def pick_layout(dice, share_with_ranks, virtual):
    ranks = dice.choice([2, 2, 3, 4]) if dice.random() < share_with_ranks and not virtual else 0
    choices = {"threads": [1, 2, 3] if ranks else [1, 2, 2, 2, 3, 4, 8], "sync": MODES,
               "balance": ["on", "off", "restless"], "judge": ["rule", "network"],
               "eets-trigger": ["ahead", "speculation"], "transport": ["messages", "shared"],
               "forwarding": ["optimistic", "optimistic", "conservative"],
               "link-horizons": ["on", "on", "off"], "placement": ["metis", "blocks"]}
    if virtual:
        choices.update(threads=[8, 13, 16, 32, 64], balance=["on", "on", "restless"],
                       sync=[*MODES, "adaptive", "adaptive"])
    return ranks, " ".join(f"--{flag} {dice.choice(values)}" for flag, values in choices.items())


def outcome(words, output):
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          stderr=subprocess.PIPE, start_new_session=True) as job:
        try:
            printed, complaint = job.communicate(timeout=WATCHDOG_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(job.pid, signal.SIGTERM)
            os.killpg(job.pid, signal.SIGKILL)
            return "hung", "", None, b""
    summary = answer(json.loads(printed)) if job.returncode == 0 else None
    complaint = complaint.replace("hpsk-virtual-", "hpsk-")
    return job.returncode, complaint, summary, output.read_bytes() if output.exists() else b""


@functools.lru_cache(64)
def reference_outcome(program, model, end, limit):
    """A memory limit is fair if the reference fits in a third of it. Returns a fair one, or 0."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "output"
        words = command(program, model, "--json --quiet --sync sequential --output", output,
                        "--end", end, *[f"--memory-limit={limit / 3}M"] * bool(limit))
        expected = outcome(words, output)
    if limit and "out of memory" in expected[1]:
        return reference_outcome(program, model, end, 0)
    return limit, expected


def try_case(seed, arguments, scratch):
    """Returns nothing, or what went wrong and the commands that show it."""
    dice = random.Random(f"model {seed // arguments.layouts}")
    program, model, end, slowing = pick_model(dice)
    virtual = program in ["random", "phold", "qnet"] and dice.random() < arguments.virtual
    if virtual:
        # Virtual cores contain no faults, and the governor needs some milliseconds to act.
        model, slowing = model.replace("--faulty", ""), ""
        if program != "random":
            model, end = f"{model} --work {dice.choice([0, 300, 3000])}", 8 * end
    limit, expected = reference_outcome(program, model, end,
                                        dice.choice([0, 0, 12, 24]) * (8 if virtual else 1))
    output, saved = scratch / "output", scratch / "saved"
    common = [model, "--json --quiet --output", output]

    dice = random.Random(seed)
    ends = [dice.uniform(0, end), end] if dice.random() < 0.25 else [end]
    commands, restore = [], []
    for until in ends:
        ranks, layout = pick_layout(dice, arguments.ranks, virtual)
        every = dice.choice([0, 0, 0, 0, 0.005])
        saving = ["--checkpoint", saved] * (until < end or every > 0)
        commands.append(command("virtual-" * virtual + program, *common, slowing, layout,
                                "--end", until, *saving, *restore,
                                *[f"--checkpoint-every {every}"] * (every > 0),
                                *[f"--memory-limit {limit}M"] * (limit > 0), ranks=ranks))
        actual = outcome(commands[-1], output)
        restore = ["--restore", saved]
        if actual[0] != 0:
            break
    if actual == expected and (expected[0] == 0 or "planned failure" in expected[1]):
        return None
    return (f"case {seed}: expected {expected[:3]}\n  got {actual[:3]}\n"
            + "".join(f"  {shlex.join(words)}\n" for words in commands)
            + f"  to reproduce: scripts/soak --first {seed} --runs 1 --ranks {arguments.ranks}"
            + f" --virtual {arguments.virtual} --layouts {arguments.layouts}")


@contextlib.contextmanager
def competitor():
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as busy:
        try:
            yield
        finally:
            busy.kill()


def main():
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--ranks", type=float, default=0.1, help="the share of runs under mpirun")
    parser.add_argument("--virtual", type=float, default=0.1 * HAS_VIRTUAL_CORES,
                        help="the share of runs in virtual time, on 8 to 64 threads")
    parser.add_argument("--layouts", type=int, default=1,
                        help="seeds in a row that share a model, and so one run of the reference")
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.layouts, arguments.jobs) < 1:
        parser.error("--runs, --layouts and --jobs must be at least 1")

    def attempt(seed):
        with tempfile.TemporaryDirectory() as scratch, \
                competitor() if seed % 16 == 15 else contextlib.nullcontext():
            return try_case(seed, arguments, Path(scratch))

    def attempt_model(seeds):
        return [attempt(seed) for seed in seeds]

    failed, began = 0, time.monotonic()
    with ThreadPoolExecutor(arguments.jobs) as pool, tempfile.NamedTemporaryFile("r") as hits:
        os.environ["HPSK_HITS"] = hits.name
        seeds = range(arguments.first, arguments.first + arguments.runs)
        models = [list(same) for _, same in groupby(seeds, lambda seed: seed // arguments.layouts)]
        for done, fault in enumerate(chain.from_iterable(pool.map(attempt_model, models)), 1):
            failed += fault is not None
            if fault or done % 250 == 0:
                rate = done / (time.monotonic() - began)
                print(fault or f"{done} of {arguments.runs} runs, {rate:.1f} a second", flush=True)
        counts = [sum(map(int, kind)) for kind in zip(*map(str.split, hits))]
    print(f"each kind of planted fault was hit so many times: {counts}")
    failed += len(models) * (1 - arguments.virtual) >= 900 and min(counts) == 0
    print(f"{arguments.runs - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

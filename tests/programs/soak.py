"""Seeded random runs that mix models, modes, threads, ranks, transports, migration, memory limits,
checkpoints, injected delays, slow handlers and faults in speculation. Each is compared with the
sequential reference under a watchdog."""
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

import soak_fabric
import soak_ross
from programs import BUILD, MODES, SAMPLES, answer, command

WATCHDOG_SECONDS = 120
HAS_VIRTUAL_CORES = (BUILD / "bin" / "hpsk-virtual-random").exists()
HAS_PROCESSES = (BUILD / "bin" / "hpsk-process-random").exists()


def pick_model(dice, only_fabrics):
    """The program, its flags, its end, and flags that only slow it down."""
    seed = f"--seed {dice.randrange(1000)} --shuffle-ties {dice.choice([0, 0, 0, 7])}"
    kind = dice.random()
    if only_fabrics or 0.6 <= kind < 0.7:
        return "fabric", f"{soak_fabric.pick_flags(dice)} {seed}", soak_fabric.END, ""
    if 0.52 < kind < 0.6 and HAS_PROCESSES:
        return "process-random", f"--lps {dice.randint(1, 12)} {seed}", 40, ""
    if kind < 0.6:
        faulty = "--faulty" * (kind < 0.3) + " --slow" * (0.29 < kind < 0.32)
        rich = dice.choice(["--rich", "--rich", ""])
        number = dice.randrange(10**9)
        calls = "--near" * (number % 3 == 0) + " --many" * (number // 3 % 3 == 0)
        return ("random", f"--number {number} {seed} {faulty} {rich} {calls}", 20,
                f"--jitter {dice.choice([0, 30, 200])}")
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


def outcome(words, folder):
    words = [word.replace("{folder}", str(folder)) for word in words]
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                          stderr=subprocess.PIPE, start_new_session=True) as job:
        try:
            printed, complaint = job.communicate(timeout=WATCHDOG_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(job.pid, signal.SIGTERM)
            os.killpg(job.pid, signal.SIGKILL)
            return "hung", "", None, {}
    summary = answer(json.loads(printed)) if job.returncode == 0 else None
    complaint = complaint.replace("hpsk-virtual-", "hpsk-")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    return job.returncode, complaint, summary, files


@functools.lru_cache(64)
def reference_outcome(program, model, end, limit):
    """A memory limit is fair if the reference fits in a third of it. Returns a fair one, or 0."""
    with tempfile.TemporaryDirectory() as scratch:
        words = command(program, model, "--json --quiet --sync sequential --output {folder}/output",
                        "--end", end, *[f"--memory-limit={limit / 3}M"] * bool(limit))
        expected = outcome(words, Path(scratch))
    if limit and "out of memory" in expected[1]:
        return reference_outcome(program, model, end, 0)
    return limit, expected


def is_sound(program, status, complaint, summary, files):
    if status != 0:
        return "planned failure" in complaint
    return program != "fabric" or soak_fabric.is_complete(summary, files["output"])


def try_case(seed, arguments, scratch):
    """Returns nothing, or what went wrong and the commands that show it."""
    if not arguments.fabrics and random.Random(f"relinked {seed}").random() < soak_ross.SHARE:
        return soak_ross.try_case(seed, scratch)
    dice = random.Random(f"model {seed // arguments.layouts}")
    program, model, end, slowing = pick_model(dice, arguments.fabrics)
    virtual = program in ["random", "phold", "qnet"] and dice.random() < arguments.virtual
    if virtual:
        # Virtual cores contain no faults, and the governor needs some milliseconds to act.
        model, slowing = model.replace("--faulty", "").replace("--slow", ""), ""
        if program != "random":
            model, end = f"{model} --work {dice.choice([0, 300, 3000])}", 8 * end
    limit, expected = reference_outcome(program, model, end,
                                        dice.choice([0, 0, 12, 24]) * (8 if virtual else 1))
    folder, saved = scratch / "written", scratch / "saved"
    folder.mkdir()
    common = [model, "--json --quiet --output {folder}/output"]

    dice = random.Random(seed)
    busy = soak_fabric.BUSY if program == "fabric" else end
    ends = [dice.uniform(0, busy), end] if dice.random() < 0.25 else [end]
    commands, restore = [], []
    for until in ends:
        ranks, layout = pick_layout(dice, arguments.ranks, virtual)
        every = dice.choice([0, 0, 0, 0, 0.005])
        saving = ["--checkpoint", saved] * (until < end or every > 0)
        commands.append(command("virtual-" * virtual + program, *common, slowing, layout,
                                "--end", until, *saving, *restore,
                                *[f"--checkpoint-every {every}"] * (every > 0),
                                *[f"--memory-limit {limit}M"] * (limit > 0), ranks=ranks))
        actual = outcome(commands[-1], folder)
        restore = ["--restore", saved]
        if actual[0] != 0:
            break
    if actual == expected and is_sound(program, *expected):
        return None
    unlike = [name for name, text in expected[3].items() if actual[3].get(name) != text]
    return (f"case {seed}: expected {expected[:3]}\n  got {actual[:3]}\n  unlike files: {unlike}\n"
            + "".join(f"  {shlex.join(words)}\n" for words in commands)
            + f"  to reproduce: scripts/soak --first {seed} --runs 1 --ranks {arguments.ranks}"
            + f" --virtual {arguments.virtual} --layouts {arguments.layouts}"
            + " --fabrics" * arguments.fabrics)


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
    parser.add_argument("--fabrics", action="store_true", help="run only hpsk-fabric")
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
    must_hit = not arguments.fabrics and len(models) * (1 - arguments.virtual) >= 900
    failed += must_hit and min(counts) == 0
    print(f"{arguments.runs - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

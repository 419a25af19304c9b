"""The soak's runs of a relinked ROSS model, which has ROSS's flags and prints no JSON."""
import os
import random
import re
import shlex

from programs import ALONE, BUILD, command, execute

SHARE = 0.01 * (BUILD / "bin" / "hpsk-ross-thicket").exists()  # each run has to start MPI


def outcome(words, scratch):
    done = execute(words, cwd=scratch, env={**os.environ, **ALONE})
    return done.returncode, re.findall(r"^(?:hook|answer|\tNet Events|\tEvent Ties) .*",
                                       done.stdout, re.M)


def try_case(seed, scratch):
    """Returns nothing, or what went wrong and the command that shows it."""
    dice = random.Random(f"ross {seed}")
    ranks = dice.choice([0, 0, 0, 2, 3])
    trigger = dice.choice(["none", "at", "event", "now"])
    flags = [f"--rng-seed{i}={dice.randrange(1, 10**9)}" for i in range(1, 5)]
    flags += [flag for flag in ["--ross-ties", "--priorities", "--keeps", "--commits=0", "--prunes"]
              if dice.random() < 0.5] + [f"--trigger={trigger}", "--end=30"]
    if trigger == "now":
        flags.append("--ross-ties")  # or else two calls of the hook could share a time
    if ranks and dice.random() < 0.5:
        flags.append(f"--new-end={dice.choice([5, 25, 40])}")
    layout = [f"--threads={dice.randint(2, 4)}"] * (not ranks) + [
        dice.choice(["--synch=3", "--synch=3", "--state-saving", "--max-opt-lookahead=2"])]
    expected = outcome(command("ross-thicket", *flags), scratch)
    words = command("ross-thicket", *flags, *layout, ranks=ranks)
    actual = outcome(words, scratch)
    if actual == expected and actual[0] == 0:
        return None
    return f"case {seed}: expected {expected}\n  got {actual}\n  {shlex.join(words)}"

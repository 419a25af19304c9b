"""Breaks a copy of the kernel in each of the ways in mutations.py. A test must fail for each, and
pass with nothing broken."""
import argparse
import functools
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mutations import MUTATIONS
from programs import ROOT

CHECK_SUITES = sorted(path.stem for path in ROOT.glob("tests/*/*_test.c"))
PROGRAMS = {"replications_test": ["hpsk-seeded", "hpsk-phold", "hpsk-qnet"],
            "faults_test": ["hpsk-mishaps", "hpsk-phold", "hpsk-random"]}
CHECK_SECONDS = 120  # as in tests/support/runner.c
PATIENCE_SECONDS = 30


def mutated(path, old, new):
    pattern = r"\s+".join(map(re.escape, old.split()))
    text, count = re.subn(pattern, lambda _: new, (ROOT / path).read_text())
    assert count == 1, f"'{old}' stands {count} times in {path}"
    return text


def cmake(copy, *words):
    done = subprocess.run(["cmake", *words], cwd=copy, capture_output=True, text=True,
                          env={**os.environ, "CCACHE_BASEDIR": str(copy)})
    assert done.returncode == 0, done.stdout + done.stderr


def build(copy, suites, jobs):
    targets = {target for suite in suites for target in PROGRAMS.get(suite, ["hpsk-tests"])}
    cmake(copy, "--build", "out", "--parallel", jobs, "--target", *targets)


def first_failure(folder, suite, only=None):
    """The first test of a suite to fail and the line that says so, or None."""
    environment = {**os.environ, "HPSK_BUILD": str(folder), "CK_TAP_LOG_FILE_NAME": "-",
                   "CK_TIMEOUT_MULTIPLIER": str(PATIENCE_SECONDS / CHECK_SECONDS),
                   **({"CK_RUN_CASE": only} if only else {})}
    if suite in PROGRAMS:
        words = [sys.executable, "-B", ROOT / "tests" / "programs" / f"{suite}.py", "--failfast",
                 *["-k", only] * bool(only)]
    else:
        words = [folder / "bin" / "hpsk-tests", suite]
    # On SIGINT, Check ends the test that it has begun and then its own process group.
    with subprocess.Popen(words, env=environment, cwd=folder, start_new_session=True, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          errors="replace") as job:
        for line in job.stdout:
            if found := re.match(r"(?:not ok \d+ - [^:]*:|FAIL: |ERROR: )(\w+)", line):
                job.send_signal(signal.SIGINT)
                return found[1], line
    assert job.returncode == 0, f"{suite} ended with {job.returncode}, and named no test"
    return None


@functools.cache
def passes_unbroken(copy, suite, test):
    return not first_failure(copy / "sound", suite, test)


def verdict(copy, suite, test, line):
    """A busy machine can time a test out too, so then it is timed at once with nothing broken."""
    hung = "timeout expired" in line
    if hung:
        passes_unbroken.cache_clear()
    began = time.monotonic()
    if not passes_unbroken(copy, suite, test):
        return f"UNPROVEN: {test} fails with nothing broken"
    if not hung:
        return f"caught by {suite}, {test}"
    seconds = time.monotonic() - began
    word = "caught by" if seconds < PATIENCE_SECONDS / 5 else "UNPROVEN:"
    return f"{word} {suite}, {test}, which hung and otherwise takes {seconds:.1f} s"


def try_mutant(copy, path, text, suites, jobs):
    original = (copy / path).read_text()
    (copy / path).write_text(text)
    build(copy, suites, jobs)
    (copy / path).write_text(original)
    for suite in suites:
        if failure := first_failure(copy / "out", suite):
            return verdict(copy, suite, *failure)
    return "UNNOTICED"


def main():
    parser = argparse.ArgumentParser(prog="scripts/mutants", description=__doc__)
    parser.add_argument("words", nargs="*", help="only mutants with one in their name or suite")
    parser.add_argument("--check", action="store_true", help="only see that each still applies")
    parser.add_argument("--quick", action="store_true", help="try only each mutant's own suite")
    arguments = parser.parse_args()
    chosen = [(suite, name, change[0], mutated(*change))
              for suite, changes in MUTATIONS.items() for name, change in changes.items()
              if any(word in name or word == suite for word in arguments.words or [""])]
    if not chosen:
        parser.error("no mutant has such a name or suite")
    assert set(MUTATIONS) <= {*CHECK_SUITES, *PROGRAMS}, "a mutant's suite is gone"
    if arguments.check:
        return 0
    jobs = os.environ.get("HPSK_JOBS", str(os.cpu_count()))
    caught = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build*", "*-results"))
        cmake(copy, "-S", ".", "-B", "out", "-DHPSK_MPI=OFF")
        build(copy, CHECK_SUITES + [suite for suite, *_ in chosen], jobs)
        shutil.copytree(copy / "out" / "bin", copy / "sound" / "bin")
        shutil.copy(copy / "out" / "CMakeCache.txt", copy / "sound")
        for suite, name, path, text in chosen:
            others = [other for other in CHECK_SUITES if other != suite and not arguments.quick]
            outcome = try_mutant(copy, path, text, [suite, *others], jobs)
            caught += outcome.startswith("caught")
            print(f"{name}: {outcome}", flush=True)
    print(f"{caught} of {len(chosen)} were caught")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())

"""Breaks a copy of the kernel in each of the ways in mutations.py and mutations_outer.py. A test
must fail for each, and pass with nothing broken."""
import argparse
import functools
import importlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

from programs import ROOT

CHECK_SUITES = sorted(path.stem for path in ROOT.glob("tests/*/*_test.c"))
PYTHON_SUITES = {path.stem: path for path in ROOT.glob("tests/**/*_test.py")}
# What a Python suite runs. Everything is built for one that is not listed.
PROGRAMS = {"replications_test": ["hpsk-seeded", "hpsk-phold", "hpsk-qnet"],
            "sweep_test": ["hpsk-seeded", "hpsk-phold", "hpsk-qnet"],
            "faults_test": ["hpsk-mishaps", "hpsk-phold", "hpsk-random"],
            "ranks_test": ["hpsk-mishaps", "hpsk-phold", "hpsk-random", "hpsk-qnet", "hpsk-circuit",
                           "hpsk-airtraffic", "hpsk-embedded-mpi", "hpsk-long-transfers",
                           "hpsk-jobshop", "hpsk-noc", "hpsk-example-spiking"],
            "astray_test": ["hpsk-astray", "hpsk-astray-hardened", "hpsk-astray-streams"],
            "ross_steering_test": ["hpsk-ross-thicket"],
            "ross_test": ["hpsk-ross-offices", "hpsk-ross-corners"],
            "rootsim_test": ["hpsk-rootsim-couriers", "hpsk-rootsim-corners",
                             "hpsk-rootsim-positional", "hpsk-rootsim-positional-3.0"],
            "placement_file_test": ["hpsk-noc", "hpsk-phold", "hpsk-jobshop", "hpsk-seeded",
                                    "hpsk-example-spiking"],
            "placement_ranks_test": ["hpsk-noc", "hpsk-phold", "hpsk-jobshop"],
            "fabric_test": ["hpsk-fabric"]}
CHECK_SECONDS = 120  # as in tests/support/runner.c
PATIENCE_SECONDS = 30

Mutant = namedtuple("Mutant", "suite name path old new tests", defaults=[None])
LISTS = [importlib.import_module(path.stem)
         for path in sorted(Path(__file__).parent.glob("mutations*.py"))]
MUTANTS = [Mutant(suite, name, *change) for source in LISTS
           for suite, changes in source.MUTATIONS.items() for name, change in changes.items()]


def mutated(path, old, new):
    pattern = r"\s+".join(map(re.escape, old.split()))
    text, count = re.subn(pattern, lambda _: new, (ROOT / path).read_text())
    assert count == 1, f"'{old}' stands {count} times in {path}"
    return text


def cmake(copy, *words):
    done = subprocess.run(["cmake", *words], cwd=copy, capture_output=True, text=True,
                          env={**os.environ, "CCACHE_BASEDIR": str(copy)})
    assert done.returncode == 0, done.stdout + done.stderr


def needs_mpi(suite):
    return suite in PYTHON_SUITES and re.search("ranks=|MPIRUN|ross_test",
                                                PYTHON_SUITES[suite].read_text())


def configure(copy, suites):
    options = [f"-DHPSK_MPI={'ON' if any(map(needs_mpi, suites)) else 'OFF'}", "-DHPSK_TESTS=ON"]
    if shutil.which("ninja"):
        options += ["-G", "Ninja"]
    if shutil.which("ccache"):
        options += [f"-DCMAKE_{language}_COMPILER_LAUNCHER=ccache" for language in ["C", "CXX"]]
    cmake(copy, "-S", ".", "-B", "out", *options)


def targets_of(suite):
    return PROGRAMS.get(suite, ["all"]) if suite in PYTHON_SUITES else ["hpsk-tests"]


def build(copy, suites, jobs):
    targets = {target for suite in suites for target in targets_of(suite)}
    cmake(copy, "--build", "out", "--parallel", jobs, "--target", *targets)


def keep_unbroken(copy):
    shutil.copytree(copy / "out" / "bin", copy / "sound" / "bin")
    shutil.copy(copy / "out" / "CMakeCache.txt", copy / "sound")
    for library in (copy / "out").glob("libhpsk*.so*"):
        shutil.copy(library, copy / "sound")
    (copy / "sound" / "tests").mkdir()
    for mock in (copy / "out" / "tests").glob("libmock_*.so"):
        shutil.copy(mock, copy / "sound" / "tests")


def first_failure(folder, suite, only=None):
    """The first test of a suite to fail and whether it ran out of time, or None."""
    environment = {**os.environ, "HPSK_BUILD": str(folder), "CK_TAP_LOG_FILE_NAME": "-",
                   "CK_TIMEOUT_MULTIPLIER": str(PATIENCE_SECONDS / CHECK_SECONDS),
                   "HPSK_PATIENCE": str(PATIENCE_SECONDS), "LD_LIBRARY_PATH": str(folder),
                   **({"CK_RUN_CASE": only} if only else {})}
    if suite in PYTHON_SUITES:
        words = [sys.executable, "-B", PYTHON_SUITES[suite], "--failfast",
                 *["-k", only] * bool(only)]
    else:
        words = [folder / "bin" / "hpsk-tests", suite]
    # On SIGINT, Check ends the test that it has begun and then its own process group.
    with subprocess.Popen(words, env=environment, cwd=folder, start_new_session=True, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          errors="replace") as job:
        for line in job.stdout:
            if found := re.match(r"not ok \d+ - [^:]*:(\w+)", line):
                job.send_signal(signal.SIGINT)
                return found[1], "timeout expired" in line
            if found := re.match(r"(?:FAIL|ERROR): (\w+)", line):
                return found[1], bool(re.search("TimeoutExpired|waited in vain", job.stdout.read()))
    assert job.returncode == 0, f"{suite} ended with {job.returncode}, and named no test"
    return None


@functools.cache
def passes_unbroken(copy, suite, test):
    return not first_failure(copy / "sound", suite, test)


def verdict(copy, suite, test, hung):
    """A busy machine can time a test out too, so then it is timed at once with nothing broken."""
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


def try_mutant(copy, mutant, text, others, jobs):
    original = (copy / mutant.path).read_text()
    (copy / mutant.path).write_text(text)
    build(copy, [mutant.suite, *others], jobs)
    (copy / mutant.path).write_text(original)
    for suite, only in [(mutant.suite, mutant.tests), *((other, None) for other in others)]:
        if failure := first_failure(copy / "out", suite, only):
            return verdict(copy, suite, *failure)
    return "UNNOTICED"


def check_tests_exist(mutant):
    assert mutant.suite in [*CHECK_SUITES, *PYTHON_SUITES], f"{mutant.suite} is gone"
    assert not mutant.tests or mutant.tests in PYTHON_SUITES[mutant.suite].read_text(), \
        f"{mutant.tests} is gone from {mutant.suite}"


def main():
    parser = argparse.ArgumentParser(prog="scripts/mutants", description=__doc__)
    parser.add_argument("words", nargs="*", help="only mutants with one in their name or suite")
    parser.add_argument("--check", action="store_true", help="only see that each still applies")
    parser.add_argument("--quick", action="store_true", help="try only each mutant's own suite")
    arguments = parser.parse_args()
    chosen = {mutant: mutated(mutant.path, mutant.old, mutant.new) for mutant in MUTANTS
              if any(word in mutant.name or word == mutant.suite
                     for word in arguments.words or [""])}
    if not chosen:
        parser.error("no mutant has such a name or suite")
    for mutant in MUTANTS:
        check_tests_exist(mutant)
    if arguments.check:
        return 0
    jobs = os.environ.get("HPSK_JOBS", str(os.cpu_count()))
    caught = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build*", "*-results"))
        fallback = [] if arguments.quick else CHECK_SUITES
        suites = {mutant.suite for mutant in chosen}
        configure(copy, suites)
        build(copy, [*fallback, *suites], jobs)
        keep_unbroken(copy)
        for mutant, text in chosen.items():
            others = [other for other in fallback if other != mutant.suite]
            outcome = try_mutant(copy, mutant, text, others, jobs)
            caught += outcome.startswith("caught")
            print(f"{mutant.name}: {outcome}", flush=True)
    print(f"{caught} of {len(chosen)} were caught")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())

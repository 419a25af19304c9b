"""Running the built programs from tests."""
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HPSK_BUILD", ROOT / "build"))
EMULATOR = os.environ.get("HPSK_EMULATOR", "").split()
MODES = ["conservative", "optimistic", "hybrid", "adaptive"]
TIMEOUT = float(os.environ.get("HPSK_PATIENCE", 200))
SAMPLES = ROOT / "examples" / "data"
DATA = Path(os.environ.get("HPSK_DATA", "/nowhere"))
needs_data = unittest.skipUnless("HPSK_DATA" in os.environ, "HPSK_DATA names no reference data")

if os.geteuid() == 0:
    os.environ["OMPI_ALLOW_RUN_AS_ROOT"] = "1"
    os.environ["OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"] = "1"

MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--quiet"]
ONE_NODE = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader",
            "--mca", "oob_tcp_if_include", "lo"]
if "HPSK_MPIRUN" in os.environ:
    MPIRUN, ONE_NODE = os.environ["HPSK_MPIRUN"].split(), []

# Without mpirun, Open MPI then starts no daemon and looks for no network.
ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1",
         "OMPI_MCA_btl": "self,vader"}

# The mpirun of Open MPI 5 has no --quiet, and adds its own lines to those of a failed program.
LAUNCHERS_LINES = re.compile(
    r"^-{74}\nprterun detected that one or more processes exited with non-zero status,.*?^-{74}\n"
    r"|^\[\S+\] plm:ssh: Warning: setpgid\(\d+,\d+\) failed in parent [^\n]*\n"
    r"|^\[\S+\] PMIX ERROR: PMIX_ERR_UNREACH in file server/pmix_server.c at line \d+\n",
    re.M | re.S)


def command(program, *flags, ranks=0, build=BUILD):
    words = [word for flag in flags
             for word in (flag.split() if isinstance(flag, str) else [str(flag)])]
    launcher = MPIRUN + ONE_NODE + ["-np", str(ranks)] if ranks else []
    return launcher + EMULATOR * (build == BUILD) + [str(build / "bin" / f"hpsk-{program}")] + words


def shared_library():
    """The flags that link it."""
    needed = re.findall(r"-Wl,-rpath-link,\S+", (BUILD / "hpsk.pc").read_text())
    return ["-L", BUILD, f"-Wl,-rpath,{BUILD}", *needed, "-lhpsk"]


def mocked(name):
    """An environment that preloads one of tests/mocks."""
    return {**os.environ, "LD_PRELOAD": str(BUILD / "tests" / f"libmock_{name}.so")}


def execute(words, **options):
    done = subprocess.run(words, capture_output=True, text=True, errors="replace",
                          timeout=TIMEOUT, stdin=subprocess.DEVNULL, **options)
    if "HPSK_MPIRUN" in os.environ:
        done.stderr = LAUNCHERS_LINES.sub("", done.stderr)
    return done


def run(program, *flags, ranks=0, **options):
    return execute(command(program, *flags, ranks=ranks), **options)


def launch(program, *flags, ranks=0):
    return subprocess.Popen(command(program, *flags, ranks=ranks), text=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE)


def wait_until(condition, pause=0.005):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def answer(summary):
    """The part of a summary that no layout may change."""
    keys = ["digest", "events_committed", "events_dropped", "end_reason", "time", "results"]
    return {key: summary[key] for key in keys}


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def summary(self, program, *flags, **options):
        done = run(program, *flags, "--json", **options)
        self.assertEqual(done.returncode, 0, f"{done.args}\n{done.stderr}")
        return json.loads(done.stdout)

    def assert_refused(self, done, status, *parts):
        self.assertEqual(done.returncode, status, f"{done.args}\n{done.stderr}")
        self.assertEqual(done.stdout, "")
        self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)
        for part in parts:
            self.assertIn(part, done.stderr)

    def write(self, name, content):
        path = self.scratch / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path


def main():
    """Exits with 77, which ctest shows as skipped, if every test was skipped."""
    result = unittest.main(exit=False, verbosity=2).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(77 if result.skipped and len(result.skipped) >= result.testsRun else 0)

"""A build of an earlier release, to run in turn with this one."""
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

from measure import PROGRAMS, ROOT, BenchError, Run, show_progress


def build_release(revision: str, out: Path) -> Path:
    """Builds that commit with today's benchmark models, and returns its folder of programs."""
    def call(*words: object) -> str:
        done = subprocess.run(list(map(str, words)), capture_output=True, text=True, cwd=ROOT)
        if done.returncode != 0:
            raise BenchError(f"cannot build {revision}: {done.stderr.strip()}")
        return done.stdout.strip()

    commit = call("git", "rev-parse", "--short", "--verify", "--end-of-options", revision)
    source = out.resolve() / f"release-{commit}"
    show_progress(f"Building {commit}")
    source.mkdir(exist_ok=True)
    call("git", "archive", "--output", source / "source.tar", commit)
    call("tar", "-xf", source / "source.tar", "-C", source, "--exclude", "bench/*")
    shutil.copytree(ROOT / "bench", source / "bench", dirs_exist_ok=True)
    call("cmake", "-S", source, "-B", source / "build", "-DHPSK_TESTS=OFF",
         "-DHPSK_BENCHMARKS=ON", "-DHPSK_VIRTUAL_CORES=OFF")
    call("cmake", "--build", source / "build", "--parallel", os.cpu_count())
    return source / "build" / "bin"


def is_in_release(run: Run, programs: Path) -> bool:
    """A model that uses a later call is not built there."""
    return all((programs / Path(word).name).exists()
               for word in run.command if Path(word).parent == PROGRAMS)


def on_release(run: Run, programs: Path) -> Run:
    """The same run, with the same answer, by the programs in that folder."""
    return replace(run, command=tuple(word.replace(str(PROGRAMS), str(programs))
                                      for word in run.command))

"""Of the C and C++ files given as arguments, prints those that clang-tidy must read.

A release has passed the lint, so only what differs from the latest one is read again. The releases
are those that tests/fixtures has answers of. HPSK_LINT_BASE names another commit, or `none`."""
import os
import re
import subprocess
import sys
from pathlib import Path

SETTINGS = ".clang-tidy"


def git(*words):
    """The lines that it prints, or None if it fails."""
    done = subprocess.run(["git", *words], capture_output=True, text=True)
    return done.stdout.splitlines() if done.returncode == 0 else None


def find_base():
    if given := os.environ.get("HPSK_LINT_BASE"):
        return given
    releases = {re.split(r"[-.]", path.name)[1]
                for path in Path("tests/fixtures").glob("release-*.json")}
    return next((commit for commit in git("rev-list", "--topo-order", "HEAD") or []
                 if commit.startswith(tuple(releases))), None)


def is_source(path):
    return path.endswith((".c", ".cpp"))


def direct_includes(path, files):
    for name in re.findall(r'^#include ["<](.+?)[">]', Path(path).read_text(), re.M):
        near = [found for found in [os.path.normpath(Path(path).parent / name), name]
                if found in files]
        yield from near[:1] or [found for found in files if found.endswith(f"/{name}")]


def all_includes(files):
    """Maps each source file to the headers that it reaches."""
    direct = {path: set(direct_includes(path, files)) for path in files}
    reached = {}
    for source in filter(is_source, files):
        reached[source], fresh = set(), direct[source]
        while fresh:
            reached[source] |= fresh
            fresh = set().union(*map(direct.get, fresh)) - reached[source]
    return reached


def with_includers(changed, files):
    """The analyser starts only from a file's own functions, so a changed header is read by itself.
    Its macros and templates need a user, and one will do: all of them would take too long."""
    chosen, reached = set(changed), all_includes(files)
    for header in sorted(path for path in changed if not is_source(path)):
        users = [source for source in reached if header in reached[source]]
        if users and chosen.isdisjoint(users):
            chosen.add(min(users, key=lambda user: (Path(user).stem != Path(header).stem, user)))
    return chosen


def main(files):
    base = find_base()
    changed = git("diff", "--name-only", "--end-of-options", base, "--") if base else None
    # A file that is older than a check has not passed it.
    if changed is None or SETTINGS in changed:
        chosen, reason = files, "no commit is known to have passed these checks"
    else:
        chosen, reason = with_includers(files.intersection(changed), files), f"since {base[:12]}"
    print(f"{len(chosen)} of {len(files)} files to lint: {reason}", file=sys.stderr)
    for path in sorted(chosen):
        print(path)


if __name__ == "__main__":
    main(set(sys.argv[1:]))

"""Which files CI lints, in a small repository of the test's own."""
import os
import shutil
import sys
import unittest

from programs import ROOT, ProgramTest, execute, main

FILES = {"a/base.h": "", "a/inner.h": "", "a/unit.h": '#include "inner.h"\n',
         "a/base.c": '#include "a/base.h"\n', "a/another.c": '#include "a/base.h"\n',
         "b/user.c": '#include "a/unit.h"\n#include <stdio.h>\n'}


@unittest.skipUnless(shutil.which("git") and (ROOT / ".ci").exists(), "needs git and .ci/")
class LintFiles(ProgramTest):
    def setUp(self):
        super().setUp()
        self.git("init")
        self.first = self.commit({**FILES, ".clang-tidy": ""})

    def git(self, *words):
        done = execute(["git", "-c", "user.name=test", "-c", "user.email=test@invalid", *words],
                       cwd=self.scratch)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout.strip()

    def commit(self, additions):
        for name, text in additions.items():
            (self.scratch / name).parent.mkdir(parents=True, exist_ok=True)
            with (self.scratch / name).open("a") as file:
                file.write(f"{text}\n")
        self.git("add", ".")
        self.git("commit", "-m", "Change")
        return self.git("rev-parse", "--short", "HEAD")

    def release(self, commit):
        self.commit({f"tests/fixtures/release-{commit}-ross.json": "{}"})

    def linted(self, base=""):
        done = execute([sys.executable, ROOT / ".ci" / "lint_files.py", *FILES], cwd=self.scratch,
                       env={**os.environ, "HPSK_LINT_BASE": base})
        self.assertEqual(done.returncode, 0, done.stderr)
        return set(done.stdout.split())

    def test_the_base_is_the_latest_release_unless_one_is_given(self):
        self.release(self.first)
        self.assertEqual(self.linted(), set())
        self.release(self.commit({"a/base.c": ""}))
        self.commit({"b/user.c": ""})
        self.assertEqual(self.linted(), {"b/user.c"})
        self.assertEqual(self.linted(self.first), {"a/base.c", "b/user.c"})

    def test_a_header_is_read_with_one_file_that_reaches_it(self):
        self.commit({"a/base.h": "", "a/inner.h": ""})
        self.assertEqual(self.linted(self.first), {"a/base.h", "a/base.c", "a/inner.h", "b/user.c"})

    def test_everything_is_read_without_a_base(self):
        self.assertEqual(self.linted(), set(FILES))
        self.release("0000000")
        self.assertEqual(self.linted(), set(FILES))
        self.release(self.first)
        self.assertEqual(self.linted("none"), set(FILES))

    def test_everything_is_read_when_the_checks_have_changed(self):
        self.release(self.first)
        self.commit({".clang-tidy": "Checks: '*'"})
        self.assertEqual(self.linted(), set(FILES))


if __name__ == "__main__":
    main()

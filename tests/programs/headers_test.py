"""Users' code that includes our headers compiles without a warning.

The arguments are compilers, each a pair such as gcc-11,g++-11. With them the C++ is optimised too,
which takes longer and brings more warnings. Without any, gcc and clang are tried."""
import os
import re
import shutil
import sys
import unittest

from programs import BUILD, ROOT, ProgramTest, execute, main

NAMED = [word for word in sys.argv[1:] if "," in word]
PAIRS = [pair.split(",") for pair in NAMED] or [
    pair for pair in [("gcc", "g++"), ("clang", "clang++")] if all(map(shutil.which, pair))]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I", ROOT / "include"]
OPTIMISED = ["-O2", "-S", "-o", os.devnull]
CPP_DEPTH = OPTIMISED if NAMED else ["-fsyntax-only"]
EXAMPLES, CPP = ROOT / "examples", ROOT / "tests" / "cpp"
MPI_HEADERS = re.findall(r"^MPI_C_HEADER_DIR:PATH=(/.*)", (BUILD / "CMakeCache.txt").read_text(),
                         re.M)


class Headers(ProgramTest):
    def assert_silent(self, compiler, source, *flags):
        with self.subTest(f"{compiler} {flags[0]} {source.name}"):
            done = execute([compiler, *STRICT, *flags, source])
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual(done.stderr, "")

    def first_listing(self, page):
        text = (ROOT / "docs" / f"{page}.md").read_text()
        return self.write(f"{page}.cpp", re.findall(r"```cpp\n(.*?)```", text, re.S)[0])

    def assert_header_alone(self, header, *flags):
        text = f"#include <{header}>\nint main(void) {{ return 0; }}\n"
        for c, cpp in PAIRS:
            for compiler, suffix, standard in [(c, "c", "gnu99"), (cpp, "cpp", "c++11")]:
                self.assert_silent(compiler, self.write(f"{header}.{suffix}", text),
                                   f"-std={standard}", "-fsyntax-only", *flags)

    def test_c(self):
        self.assert_header_alone("hpsk-fabric.h")
        for compiler, _ in PAIRS:
            for source in sorted(EXAMPLES.glob("*.c")):
                self.assert_silent(compiler, source, "-std=c11", *OPTIMISED)

    def test_cpp(self):
        more = [EXAMPLES / "clinic.cpp", self.first_listing("cpp")] * bool(NAMED)
        for _, compiler in PAIRS:
            for source in [CPP / "corners.cpp", *more]:
                self.assert_silent(compiler, source, "-std=c++17", *CPP_DEPTH)

    def test_processes(self):
        more = [EXAMPLES / "jobshop.cpp", CPP / "corners.cpp"] * bool(NAMED)
        able = [compiler for _, compiler in PAIRS if "__cpp_impl_coroutine" in execute(
            [compiler, "-std=c++20", "-dM", "-E", "-x", "c++", os.devnull]).stdout]
        if not able:
            self.skipTest("no compiler has coroutines")
        for compiler in able:
            for source in [self.first_listing("processes"), *more]:
                self.assert_silent(compiler, source, "-std=c++20", *CPP_DEPTH)

    def assert_layer(self, layer, header, model, *flags):
        flags += ("-I", ROOT / "compat" / layer / "include")
        self.assert_header_alone(header, *flags)
        for compiler, _ in PAIRS:
            self.assert_silent(compiler, ROOT / "tests" / "compat" / layer / model, "-std=gnu11",
                               *OPTIMISED, *flags)

    def test_rootsim(self):
        self.assert_layer("rootsim", "ROOT-Sim.h", "couriers.c")

    @unittest.skipUnless(MPI_HEADERS, "the build has no MPI")
    def test_ross(self):
        self.assert_layer("ross", "ross.h", "offices.c", "-isystem", *MPI_HEADERS)


if __name__ == "__main__":
    sys.argv = [word for word in sys.argv if word not in NAMED]
    main()

"""A project outside the checkout builds and runs a model in each way that the docs offer."""
import json
import os
import re
import shutil

from programs import BUILD, ROOT, ProgramTest, answer, execute, main

PROJECT = """cmake_minimum_required(VERSION 3.21)
project(outside C)
{find}
add_executable(m ping.c)
target_link_libraries(m PRIVATE hpsk::hpsk)
add_executable(ping_shared ping.c)
target_link_libraries(ping_shared PRIVATE hpsk::shared)
"""

CPP_MODEL = """#include <hpsk.h>
int main(int argc, char **argv)
{
    hpsk_lp_type type{};
    type.init = [](hpsk_lp *lp, void *) { hpsk_send(lp, 0, 1, 0, nullptr, 0); };
    type.event = [](hpsk_lp *, void *, const hpsk_event *) {};
    hpsk_model model{};
    model.lps = 3;
    model.type = &type;
    return hpsk_main(&model, argc, argv);
}
"""


class Packaging(ProgramTest):
    def do(self, *words, **options):
        done = execute([str(word) for word in words], cwd=self.scratch, **options)
        self.assertEqual(done.returncode, 0, f"{words}\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def install(self):
        self.do("cmake", "--install", BUILD, "--prefix", self.scratch / "prefix")
        return next((self.scratch / "prefix").rglob("libhpsk.a")).parent

    def assert_pings(self, *programs):
        for program in programs:
            self.assertEqual(answer(json.loads(self.do(self.scratch / program, "--json"))),
                             answer(self.summary("example-ping")))

    def build_with_cmake(self, find, *options):
        shutil.copy(ROOT / "examples" / "1_ping.c", self.scratch / "ping.c")
        self.write("CMakeLists.txt", PROJECT.format(find=find))
        self.do("cmake", "-S", ".", "-B", "out", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options)
        steps = json.loads((self.scratch / "out" / "compile_commands.json").read_text())
        self.assertEqual(["-ffp-contract=off" in step["command"] for step in steps
                          if step["file"].endswith("/ping.c")], [True, True])
        self.do("cmake", "--build", "out", "--parallel", "2")
        self.assert_pings("out/m", "out/ping_shared")

    def test_find_package(self):
        self.install()
        self.build_with_cmake("find_package(hpsk 0.1 REQUIRED)",
                              f"-DCMAKE_PREFIX_PATH={self.scratch}/prefix")

    def test_fetch_content(self):
        origin = self.scratch / "origin"
        shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns(".*", "build*", "*-results"))
        git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@invalid"]
        self.do(*git, "init", "-b", "main")
        self.do(*git, "add", ".")
        self.do(*git, "commit", "-m", "Copy")
        self.build_with_cmake(
            "include(FetchContent)\n"
            f"FetchContent_Declare(hpsk GIT_REPOSITORY file://{origin} GIT_TAG main)\n"
            "FetchContent_MakeAvailable(hpsk)")

    def test_pkg_config_from_c_and_cpp(self):
        libraries = self.install()
        found = {**os.environ, "PKG_CONFIG_PATH": str(libraries / "pkgconfig")}
        flags = self.do("pkg-config", "--cflags", "--libs", "hpsk", env=found).split()
        static = self.do("pkg-config", "--static", "--cflags", "--libs", "hpsk", env=found).split()
        self.assertIn("-ffp-contract=off", flags)
        strict = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
        ping = ROOT / "examples" / "1_ping.c"
        self.do("cc", "-std=c99", *strict, ping, *flags, "-o", "ping")
        self.do("cc", ping, libraries / "libhpsk.a", *static, "-o", "ping_static")
        self.assert_pings("ping", "ping_static")
        self.do("c++", "-std=c++11", *strict, self.write("m.cpp", CPP_MODEL), *flags, "-o", "m")
        self.assertEqual(json.loads(self.do("./m", "--json"))["events_committed"], 3)

    def test_both_libraries_export_the_header_and_nothing_else(self):
        header = (ROOT / "include" / "hpsk.h").read_text()
        declared = set(re.findall(r"HPSK_API [^;(]*\b(hpsk_\w+)\(", header))
        for flag, library in [("-D", "libhpsk.so"), ("-g", "libhpsk.a")]:
            listing = self.do("nm", flag, "--defined-only", BUILD / library)
            self.assertEqual(set(re.findall(r"^\w+ \w (\w+)$", listing, re.MULTILINE)), declared)

    def test_includes_point_one_way(self):
        layers = ["kernel", "thread_kernel", "clp", "process_kernel", "history", "cli"]
        for level, folder in enumerate(layers + ["models"]):
            for path in (ROOT / folder).rglob("*.[ch]"):
                text = path.read_text()
                allowed = set() if folder == "models" else set(layers[:level + 1])
                included = set(re.findall(r'#include "(\w+)/', text))
                self.assertLessEqual(included, allowed, path)
                self.assertTrue(folder == "clp" or "<mpi.h>" not in text, path)


if __name__ == "__main__":
    main()

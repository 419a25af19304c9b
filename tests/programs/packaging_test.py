"""What is installed and packaged. A project outside the checkout builds and runs a model in each
way that the docs offer."""
import gzip
import json
import os
import re
import shutil
import tarfile
import unittest

from programs import BUILD, ROOT, ProgramTest, answer, command, execute, main

HAS_MPI = (BUILD / "bin" / "hpsk-ross-offices").exists()
# Of each kind of model: its source, its package, the same program in our build, and its flags.
KINDS = {"ping": ("examples/1_ping.c", "hpsk", "example-ping", "--json"),
         "shop": ("examples/jobshop.cpp", "hpsk", "example-jobshop", "--shops 2 --json"),
         "scheme": ("examples/fabric_scheme.c", "hpsk-fabric", "example-fabric-scheme",
                    "--congestion wait --hosts 16 --json")}
if HAS_MPI:
    KINDS["offices"] = ("tests/compat/ross/offices.c", "hpsk-ross", "ross-offices", "--end=20")
# Without mpirun, Open MPI then starts no daemon and looks for no network.
MPI_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}

PROJECT = """cmake_minimum_required(VERSION 3.21)
project(outside C CXX)
set(CMAKE_CXX_STANDARD 20)
{find}
add_executable(ping 1_ping.c)
target_link_libraries(ping PRIVATE hpsk::hpsk)
add_executable(ping_shared 1_ping.c)
target_link_libraries(ping_shared PRIVATE hpsk::shared)
add_executable(shop jobshop.cpp)
target_link_libraries(shop PRIVATE hpsk::hpsk)
add_executable(scheme fabric_scheme.c)
target_link_libraries(scheme PRIVATE hpsk::fabric)
""" + HAS_MPI * """add_executable(offices offices.c)
target_link_libraries(offices PRIVATE hpsk::ross)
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


ROSS_PROJECT = """cmake_minimum_required(VERSION 3.21)
project(outside C)
find_package(ROSS 8.1 REQUIRED)
file(READ ${ROSS_INCLUDE_DIRS}/ross.h header)
add_executable(m m.c)
target_link_libraries(m PRIVATE ROSS ROSS::ROSS MPI::MPI_C)
find_package(ROSS 7 QUIET)
message(STATUS "found ROSS 7: ${ROSS_FOUND}")
"""


def not_source(folder, names):
    """For copytree: of a checkout, only the folders of code and what they need at the top."""
    kept = {".gitignore", "CMakeLists.txt", "cli", "clp", "cmake", "compat", "history", "include",
            "kernel", "LICENSE", "models", "process_kernel", "thread_kernel"}
    return set(names) - kept if folder == str(ROOT) else []


def flags_in_help(text):
    """Each flag with its argument, and its default if that is a single word."""
    return dict(re.findall(r"^  (\S+(?: \S+)?)\s+.*?(?: \[(\S+)\])?$", text, re.MULTILINE))


def flags_in_manual(source):
    """Each flag with its argument, and the text about it."""
    plain = re.sub(r'\\f[BR]|[\\"]', "", source)
    items = re.findall(r"^\.TP\n\.\w+ (.*)\n((?:[^.].*\n)*)", plain, re.MULTILINE)
    return {" ".join(flag.split()): text for flag, text in items}


class Packaging(ProgramTest):
    def do(self, *words, **options):
        done = execute([str(word) for word in words], cwd=self.scratch, **options)
        self.assertEqual(done.returncode, 0, f"{words}\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def install(self):
        self.do("cmake", "--install", BUILD, "--prefix", self.scratch / "prefix")
        return next((self.scratch / "prefix").rglob("libhpsk.a")).parent

    def assert_runs_as_ours(self, kind, program):
        def outcome(*words):
            text = self.do(*words, env={**os.environ, **MPI_ALONE})
            return (re.findall(r"^(?:office|totals) .*", text, re.M) if kind == "offices"
                    else answer(json.loads(text)))
        ours = command(*KINDS[kind][2:])
        expected = outcome(*ours)
        self.assertTrue(expected)
        self.assertEqual(outcome(self.scratch / program, *ours[1:]), expected)

    def configure(self, find, *options):
        """Returns the commands that will compile."""
        for source, *_ in KINDS.values():
            shutil.copy(ROOT / source, self.scratch)
        self.write("CMakeLists.txt", PROJECT.format(find=find))
        self.do("cmake", "-S", ".", "-B", "out", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options,
                *["-G", "Ninja"] * bool(shutil.which("ninja")))
        return [step["command"] for step in
                json.loads((self.scratch / "out" / "compile_commands.json").read_text())]

    def build_with_cmake(self, find, *options):
        self.assertEqual(["-ffp-contract=off" in step for step in self.configure(find, *options)
                          if step.endswith("/1_ping.c")], [True, True])
        self.do("cmake", "--build", "out", "--parallel", "2")
        self.assert_runs_as_ours("ping", "out/ping_shared")
        for kind in KINDS:
            self.assert_runs_as_ours(kind, f"out/{kind}")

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
        find = ("include(FetchContent)\n"
                f"FetchContent_Declare(hpsk GIT_REPOSITORY file://{origin} GIT_TAG main)\n"
                "FetchContent_MakeAvailable(hpsk)")
        # The kernel is optimised unless the project chooses a build type. One saves time here.
        self.assertEqual([" -O3 " in step for step in self.configure(find)
                          if step.endswith("/kernel/world.c")], [True])
        self.build_with_cmake(find, "-DCMAKE_BUILD_TYPE=Unoptimised")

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
        self.assert_runs_as_ours("ping", "ping_static")
        self.do("c++", "-std=c++11", *strict, self.write("m.cpp", CPP_MODEL), *flags, "-o", "m")
        self.assertEqual(json.loads(self.do("./m", "--json"))["events_committed"], 3)
        for kind, (source, package, *_) in KINDS.items():
            compiler = ["c++", "-std=c++20"] if source.endswith(".cpp") else ["cc"]
            flags = self.do("pkg-config", "--cflags", "--libs", package, env=found).split()
            self.do(*compiler, ROOT / source, *flags, "-o", kind)
            self.assert_runs_as_ours(kind, kind)

    @unittest.skipUnless((BUILD / "compat" / "ross" / "ross.pc").exists(), "there is no MPI")
    def test_the_stand_in_for_ross(self):
        folder = self.install() / "cmake" / "hpsk" / "ross"
        for name in ["ross.pc", "ROSSConfig.cmake"]:
            self.assertEqual(list((self.scratch / "prefix").rglob(name)), [folder / name])
        flags = self.do("pkg-config", "--cflags", "--libs", "ross >= 8.1",
                        env={**os.environ, "PKG_CONFIG_PATH": str(folder)}).split()
        self.write("m.c", "#include <ross.h>\nint main(int n, char **w) { tw_init(&n, &w); }")
        self.do("cc", "m.c", *flags, "-o", "m")
        self.write("CMakeLists.txt", ROSS_PROJECT)
        self.assertIn("ROSS 7: 0", self.do("cmake", "-S", ".", "-B", "out", f"-DROSS_DIR={folder}"))
        self.do("cmake", "--build", "out")
        for program in ["./m", "out/m"]:
            self.assertIn("--state-saving", self.do(program, "--help"))

    def test_the_manual_has_the_flags_and_defaults_of_every_program(self):
        self.install()
        pages = self.scratch / "prefix" / "share" / "man" / "man1"
        manual = (pages / "hpsk.1").read_text().replace("\\-", "-")
        parts = {part.split("\n")[0]: part for part in re.split(r"\.SH |\.SS (?=hpsk-)", manual)}
        programs = list((self.scratch / "prefix" / "bin").iterdir())
        self.assertGreaterEqual(len(programs), 5)
        for program in programs:
            self.assertEqual((pages / f"{program.name}.1").read_text(), ".so man1/hpsk.1\n")
            self.assertIn(program.name, parts["NAME"])
            inherited = parts["hpsk-fabric"] * (program.name == "hpsk-htsim")
            described = flags_in_manual(parts["OPTIONS"] + inherited + parts[program.name])
            offered = flags_in_help(self.do(program, "--help"))
            self.assertEqual(set(described), set(offered), program.name)
            end = offered.pop("--end T")
            self.assertIn(end, parts[program.name].split(".TP")[0])
            for flag, default in offered.items():
                if default:
                    self.assertRegex(described[flag], rf"\[{re.escape(default)}[],]", flag)

    def test_a_program_loads_only_its_own_minor_version(self):
        minor = self.do(BUILD / "bin" / "hpsk-phold", "--version").split()[-1].rpartition(".")[0]
        self.assertIn(f"[libhpsk.so.{minor}]", self.do("readelf", "-d", BUILD / "libhpsk.so"))
        self.assertEqual({path.name for path in self.install().glob("libhpsk.so.*")
                          if path.is_symlink()}, {f"libhpsk.so.{minor}"})

    def unpack_debian_packages(self):
        """Returns the names in each package's Depends, and leaves its files in root."""
        # Told of any generator but make, cpack does not build first, which would disturb others.
        self.do("cpack", "--config", BUILD / "CPackConfig.cmake", "-G", "DEB", "-B", self.scratch,
                "-D", "CPACK_CMAKE_GENERATOR=Ninja")
        needs = {}
        for path in self.scratch.glob("*.deb"):
            fields = dict(re.findall(r"^ (\w+): (.*)", self.do("dpkg-deb", "-I", path), re.M))
            name = fields["Package"]
            needs[name] = {need.split()[0] for need in fields["Depends"].split(",")}
            self.do("dpkg-deb", "-x", path, "root")
            self.do("dpkg-deb", "-e", path, name)
            copy = self.scratch / "root" / "usr" / "share" / "doc" / name / "copyright"
            self.assertEqual(copy.read_text(), (ROOT / "LICENSE").read_text())
        return needs

    def owners(self, paths):
        return {line.split(":")[0] for line in self.do("dpkg-query", "-S", *paths).splitlines()}

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps") and shutil.which("file"),
                         "dpkg-dev or file is not installed")
    def test_debian_packages(self):
        if re.search(r"^HPSK_\w+:FILEPATH=/(?!usr/lib|lib)", (BUILD / "CMakeCache.txt").read_text(),
                     re.M):
            self.skipTest("the build uses libraries that are not Debian's")
        needs = self.unpack_debian_packages()
        root = self.scratch / "root"
        libraries = root / "usr" / "lib" / self.do("cc", "-print-multiarch").strip()
        shared = "libhpsk" + os.readlink(libraries / "libhpsk.so").removeprefix("libhpsk.so.")
        self.assertEqual(set(needs), {"hpsk", shared, "libhpsk-dev"})
        for name in ["hpsk", shared]:
            self.assertLessEqual({"libc6", "libjansson4", "libsqlite3-0"}, needs[name])
        control = self.scratch / shared
        self.assertEqual(set(os.listdir(control)), {"control", "md5sums", "shlibs", "triggers"})
        self.assertEqual((control / "triggers").read_text(), "activate-noawait ldconfig\n")
        self.assertIn(b".TH HPSK", gzip.decompress(
            (root / "usr" / "share" / "man" / "man1" / "hpsk.1.gz").read_bytes()))
        self.assertEqual(
            answer(json.loads(self.do(root / "usr/bin/hpsk-fabric", "--hosts", 16, "--json"))),
            answer(self.summary("fabric", "--hosts 16")))

        found = {**os.environ, "PKG_CONFIG_PATH": str(libraries / "pkgconfig")}
        static = self.do("pkg-config", "--static", "--libs", "hpsk", env=found).split()
        linked = self.owners(word for word in static if word.startswith("/"))
        self.assertEqual(needs["libhpsk-dev"], linked | {shared, "libc6-dev"})
        flags = self.do("pkg-config", "--cflags", "--libs", "hpsk",
                        env={**found, "PKG_CONFIG_SYSROOT_DIR": str(root)}).split()
        self.assertNotIn("rpath", " ".join(flags))
        self.do("cc", ROOT / "examples" / "1_ping.c", *flags, f"-Wl,-rpath,{libraries}", "-o", "p")
        self.assert_runs_as_ours("ping", "p")
        self.assertTrue((libraries / "libhpsk-fabric.a").exists())
        for path in libraries.glob("cmake/hpsk/ross/ross.pc"):
            self.assertEqual(self.do("pkg-config", "--variable=includedir", path),
                             "/usr/include/hpsk-ross\n")
        (root / "lib").symlink_to("usr/lib")
        self.build_with_cmake("find_package(hpsk REQUIRED)", f"-DCMAKE_PREFIX_PATH={root}")

    def test_the_source_archive_leaves_out_build_folders(self):
        origin = self.scratch / "build" / "c++ (source)"
        shutil.copytree(ROOT, origin, ignore=not_source)
        self.do("git", "init", origin)
        wanted = {path.relative_to(origin).as_posix() for path in origin.rglob("*")
                  if path.is_file() and ".git" not in path.parts}
        self.do("cmake", "-S", origin, "-B", origin / "c", "-DHPSK_PROGRAMS=OFF", "-DHPSK_MPI=OFF")
        (origin / "left-over.ckpt").touch()
        self.do("cpack", "--config", origin / "c" / "CPackSourceConfig.cmake", "-B", origin / "c")
        with tarfile.open(next((origin / "c").glob("hpsk-*.tar.gz"))) as archive:
            packed = {item.name.partition("/")[2] for item in archive if not item.isdir()}
        self.assertEqual(packed, wanted)

    def test_the_libraries_export_their_headers_and_nothing_else(self):
        kernel = ["include/hpsk.h", "kernel/layer_calls.h"]
        for flag, library, names in [("-D", "libhpsk.so", kernel), ("-g", "libhpsk.a", kernel),
                                     ("-g", "models/libhpsk-fabric.a", ["include/hpsk-fabric.h"])]:
            header = "".join((ROOT / name).read_text() for name in names)
            declared = set(re.findall(r"HPSK_API [^;(]*\b(hpsk_\w+)\(", header))
            listing = self.do("nm", flag, "--defined-only", BUILD / library)
            self.assertEqual(set(re.findall(r"^\w+ \w (\w+)$", listing, re.MULTILINE)), declared)

    def test_nothing_looks_for_libraries_in_the_current_folder(self):
        """An empty entry in a run path means that folder."""
        libraries = self.install()
        for path in [libraries / "libhpsk.so", *(self.scratch / "prefix" / "bin").iterdir()]:
            built = BUILD / path.name if path.suffix else BUILD / "bin" / path.name
            for entries in re.findall(r"path: \[(.*)\]", self.do("readelf", "-d", path, built)):
                self.assertNotIn("", entries.split(":"), path.name)


if __name__ == "__main__":
    main()

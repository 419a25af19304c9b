"""Models in C++: what rolls back and is restored, and what is refused."""
import json
import os
import re
import shutil

from programs import MODES, ROOT, ProgramTest, answer, command, execute, main, run, shared_library

SPECULATING = "--quiet --threads 3 --sync optimistic"


class Containers(ProgramTest):
    def outcome(self, *flags, **options):
        summary = self.summary("cpp", *flags, "--output", self.scratch / "out", **options)
        self.rolled_back = summary["events_rolled_back"]
        return answer(summary), (self.scratch / "out").read_text()

    def test_they_roll_back(self):
        expected = self.outcome("--sync sequential")
        self.assertGreater(expected[0]["results"]["visits"], 0)
        for mode in MODES:
            self.assertEqual(self.outcome("--threads 2 --sync", mode), expected)
        self.assertEqual(self.outcome(SPECULATING, "--balance restless --verify"), expected)
        self.assertEqual(self.outcome(SPECULATING), expected)
        self.assertGreater(self.rolled_back, 0)
        self.assertEqual(self.outcome("--check-rollback"), expected)

    def test_they_survive_checkpoints(self):
        expected = self.outcome("--sync sequential")
        saved = self.scratch / "saved"
        self.outcome(SPECULATING, "--end 0 --checkpoint", saved)
        for end, layout in [(30, "--threads 1"), (90, SPECULATING), (140, "--sync sequential")]:
            self.outcome(layout, f"--end {end} --checkpoint", saved, "--restore", saved)
        self.assertEqual(self.outcome("--threads 2 --restore", saved), expected)

    def test_the_example(self):
        expected = answer(self.summary("example-clinic", "--check-rollback"))
        results = expected["results"]
        self.assertLess(results["urgent_wait"]["mean"], results["routine_wait"]["mean"])
        self.assertEqual([results[name]["min"] for name in ["urgent_wait", "routine_wait"]], [0, 0])
        saved = self.scratch / "saved"
        self.summary("example-clinic", SPECULATING, "--end 500 --checkpoint", saved)
        self.assertEqual(answer(self.summary("example-clinic", "--restore", saved)), expected)


class Sends(ProgramTest):
    def test_priorities_items_sets_and_near_lps_arrive_as_sent(self):
        expected = answer(self.summary("cpp-sends", "--check-rollback"))
        self.assertEqual(expected["results"], {"urgent_first": 400, "numbers": 150 * 8 * 4 * 49,
                                               "letters": 8 * 50 * 3, "children": 400})
        speculating = self.summary("cpp-sends", SPECULATING)
        self.assertEqual(answer(speculating), expected)
        saved = self.scratch / "saved"
        self.summary("cpp-sends", SPECULATING, "--end 20 --checkpoint", saved)
        self.assertEqual(answer(self.summary("cpp-sends", "--restore", saved)), expected)

    def test_payloads_name_and_describe_themselves_in_a_trace(self):
        rows = [row.split(",") for row in run("cpp-sends", "--trace - --quiet").stdout.split()]
        self.assertEqual({(row[3], *row[-2:]) for row in rows[1:]},
                         {("0", "", ""), ("1", "call", "urgent"), ("1", "call", "routine"),
                          ("2", "", ""), ("3", "", "")})

    def test_a_payload_with_part_of_an_item_fails_the_run(self):
        self.assert_refused(run("cpp-sends", "--ragged"), 1, "has 11 bytes", "8 and items of 8")


class Dice(ProgramTest):
    def test_streams_and_the_warmup_work_as_in_c(self):
        results = self.summary("cpp-dice", "--warmup 30 --check-rollback")["results"]
        self.assertEqual([results["throws"], *map(results["pips"].get, ["count", "min", "max"])],
                         [280, 280, 1, 6])
        saved = self.scratch / "saved"
        self.summary("cpp-dice", "--end 30 --checkpoint", saved)
        self.assertEqual(self.summary("cpp-dice", "--warmup 30 --idle-draws 2 --branch", saved)
                         ["results"], results)


class Ranks(ProgramTest):
    def test_containers_move_between_ranks(self):
        saved = self.scratch / "saved"
        self.summary("cpp", "--threads 2 --sync optimistic --end 40 --checkpoint", saved, ranks=2)
        self.assertEqual(answer(self.summary("cpp", "--end 80 --threads 1 --restore", saved,
                                             ranks=3)),
                         answer(self.summary("cpp", "--end 80 --sync sequential")))

    def test_a_refusal_on_one_rank_is_told_once(self):
        done = run("cpp-mistakes", "--quiet --threads 1 --mistake virtual --checkpoint",
                   self.scratch / "saved", ranks=3)
        self.assert_refused(done, 1, "LP 3 (holder)", "virtual table")
        done = run("cpp-mistakes", "--threads 1 --sync optimistic --end 2000", ranks=2)
        self.assert_refused(done, 1, "plain std::vector", "use hpsk::vector")


class Mistakes(ProgramTest):
    PLAIN = ["vector", "in-place", "map", "string"]

    def test_a_plain_container_is_named_when_speculation_changes_it(self):
        for mistake in self.PLAIN:
            with self.subTest(mistake):
                done = run("cpp-mistakes", SPECULATING, "--end 2000 --mistake", mistake)
                self.assert_refused(done, 1, "(plain)", "plain std::vector", "use hpsk::vector")
                self.assertNotIn("debugger", done.stderr)

    def test_the_rollback_check_names_a_plain_container(self):
        for mistake in self.PLAIN:
            done = run("cpp-mistakes", "--check-rollback --mistake", mistake)
            self.assert_refused(done, 3, "from malloc or new", "hpsk::vector")

    def test_a_plain_container_is_not_saved(self):
        for mistake in self.PLAIN + ["table"]:
            done = run("cpp-mistakes", "--quiet --sync sequential --mistake", mistake,
                       "--checkpoint", self.scratch / "saved")
            self.assert_refused(done, 1, "LP 0 (plain)", "plain std::vector", "use hpsk::vector")

    def test_a_plain_container_may_be_used_where_no_harm_comes_of_it(self):
        for mistake, layout in [("vector", "--threads 2 --sync conservative"),
                                ("table", SPECULATING)]:
            flags = f"--end 300 --mistake {mistake}"
            summary = self.summary("cpp-mistakes", flags, layout)
            self.assertEqual(answer(summary),
                             answer(self.summary("cpp-mistakes", flags, "--sync sequential")))
            self.assertEqual(summary["events_rolled_back"] > 0, mistake == "table")

    def test_exceptions_and_strange_events_are_failures(self):
        for mistake, cause in [("throw", "100% of the 0 boxes"), ("throw-int", "no std::exception"),
                               ("kind", "no payload of kind 9"), ("size", "has 3 bytes")]:
            for layout in ["--sync sequential --contain-faults off", SPECULATING]:
                done = run("cpp-mistakes", layout, "--mistake", mistake)
                self.assert_refused(done, 1, "LP 3 (holder) at time 7: ", cause)

    def test_what_the_compiler_cannot_see_is_refused_at_the_save(self):
        saved = self.scratch / "saved"
        for mistake, cause in [("virtual", "to a virtual table"), ("function", "to a function"),
                               ("literal", "to static data"), ("data", "hpsk_data"),
                               ("hidden-vector", "plain std::vector"), ("payload", "a payload")]:
            flags = f"--quiet --mistake {mistake} --checkpoint"
            self.summary("cpp-mistakes", flags, saved, "--end 5")
            good = saved.read_bytes()
            for layout in ["--sync sequential --contain-faults off", "--threads 2"]:
                with self.subTest(f"{mistake} {layout}"):
                    done = run("cpp-mistakes", flags, saved, layout)
                    self.assert_refused(done, 1, "cannot save", "LP 3 ", cause)
                    self.assertEqual(saved.read_bytes(), good)

    def test_a_freed_block_does_not_stand_in_the_way_of_a_save(self):
        saved = self.scratch / "saved"
        self.summary("cpp-mistakes", "--mistake mended --end 10 --checkpoint", saved)
        self.assertEqual(answer(self.summary("cpp-mistakes", "--mistake mended --restore", saved)),
                         answer(self.summary("cpp-mistakes", "--mistake mended")))


class Layouts(ProgramTest):
    """The system places a process's memory in several ways, which sanitizers do not all bear."""
    LAUNCHERS = [["prlimit", "--stack=unlimited"], ["setarch", "-L"], ["setarch", "-R"],
                 ["prlimit", "--stack=unlimited", "setarch", "-R"]]

    def launchers(self):
        allowed = [words for words in self.LAUNCHERS if execute(words + ["true"]).returncode == 0]
        if not allowed:
            self.skipTest("the system allows no other layout")
        return allowed

    def test_a_stray_pointer_is_refused_in_each(self):
        saved = self.write("saved", "good")
        for launcher in self.launchers():
            for mistake in ["virtual", "function", "literal", "data", "mapped", "stack", "library",
                            "hidden-vector", "payload"]:
                with self.subTest(f"{launcher} {mistake}"):
                    done = execute(launcher + command("cpp-mistakes", "--quiet --mistake", mistake,
                                                      "--checkpoint", saved))
                    self.assert_refused(done, 1, "cannot save", "LP 3 ")
                    self.assertEqual(saved.read_bytes(), b"good")

    def test_a_sound_model_is_saved_in_each(self):
        expected = answer(self.summary("example-clinic"))
        saved = self.scratch / "saved"
        for launcher in self.launchers():
            for flags in ["--verify --end 100 --checkpoint", f"--end 200 --restore {saved} "
                          "--checkpoint"]:
                done = execute(launcher + command("example-clinic", flags, saved))
                self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual(answer(self.summary("example-clinic", "--restore", saved)), expected)


class Manual(ProgramTest):
    def test_the_first_example_has_one_digest_with_every_compiler(self):
        listing = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs" / "cpp.md").read_text(), re.S)[0]
        source, program = self.write("first.cpp", listing), self.scratch / "first"
        for compiler in filter(shutil.which, ["g++", "clang++"]):
            built = execute([compiler, "-std=c++17", "-I", ROOT / "include", source, "-o", program,
                             *shared_library()])
            self.assertEqual(built.returncode, 0, built.stderr)
            summary = json.loads(execute([program, "--json"]).stdout)
            self.assertEqual(summary["digest"], "9f2f321ada3fc023", compiler)


class Refusals(ProgramTest):
    """Each case has a line of its own in one file, so the compiler runs only once."""
    MEMBERS = {"virtual void f();": "virtual table",
               "struct e { virtual ~e(); }; hpsk::vector<e> x;": "virtual table",
               "void (*f)();": "function pointer",
               "int a; std::function<void()> f;": "function pointer",
               "hpsk::set<int, bool (*)(int, int)> x;": "function pointer",
               "hpsk::priority_queue<int, std::function<bool(int, int)>> x;": "function pointer",
               "struct e { int a[3]; void (*f)(); }; hpsk::map<int, e> x;": "function pointer",
               "double a; std::vector<int> x;": "use hpsk::vector",
               "std::string x;": "use hpsk::vector",
               "std::optional<int> a; std::string x;": "use hpsk::vector",
               "std::queue<int> x;": "use hpsk::vector",
               "std::unique_ptr<int> x;": "use hpsk::vector",
               "hpsk::map<int, hpsk::vector<std::string>> x;": "use hpsk::vector",
               "std::array<std::variant<int, std::string>, 2> x;": "use hpsk::vector",
               "std::variant<int, std::string> x;": "use hpsk::vector",
               "struct e { int a; void (*f)(); } x;": "function pointer",
               "hpsk::unordered_map<int, std::string> x;": "use hpsk::vector",
               "std::variant<int, hpsk::string> x; std::optional<hpsk::string> y;": None,
               "alignas(64) int x;": "aligned to only 16",
               "int *own; hpsk::unordered_map<hpsk::string, hpsk::deque<int>> x;": None,
               "std::optional<int> a; double b[500]; hpsk_tally c; int d : 3;": None}
    PAYLOADS = {"hpsk::string x;": "trivially copyable", "const char *x;": "hold no pointer",
                "int a; double b[4];": None}

    def test_they_do_not_compile(self):
        cases = [(f"struct @ {{ {members} }}; auto @_ = hpsk::type<@>(0);", message)
                 for members, message in self.MEMBERS.items()]
        cases += [(f"struct @ {{ static constexpr int kind = 0; {members} }}; "
                   "void @_(hpsk::lp lp) { lp.send(0, 1, @{}); }", message)
                  for members, message in self.PAYLOADS.items()]
        cases += [("struct @p { enum { kind }; }; struct @ { void on(hpsk::lp, @p); }; "
                   "auto @_ = hpsk::type<@, @p, @p>(0);", "the same kind"),
                  ("class @ { int x; virtual void f(); }; "
                   "void @_(hpsk::list<@> &l) { l.emplace_back(); }", "virtual table")]
        source = self.write("cases.cpp", "#include <hpsk.hpp>\n" + "".join(
            text.replace("@", f"case{number}") + "\n" for number, (text, _) in enumerate(cases)))
        compiler = os.environ.get("CXX", "c++")
        is_clang = "clang" in execute([compiler, "--version"]).stdout
        said = execute([compiler, "-std=c++17", "-fsyntax-only", "-I", ROOT / "include", source]
                       + ["-ferror-limit=0"] * is_clang, env={**os.environ, "LC_ALL": "C"}).stderr
        # Clang names the line that led to an error after it, and GCC before it.
        found = re.findall(r"error: (.*)(?s:.*?)cases.cpp:(\d+):" if is_clang else
                           r"cases.cpp:(\d+):\d+: +required from here(?s:.*?)error: (.*)", said)
        errors = {}
        for line, message in (pair[::-1] if is_clang else pair for pair in found):
            errors[int(line) - 2] = errors.get(int(line) - 2, "") + message
        for number, (text, message) in enumerate(cases):
            with self.subTest(text):
                if message:
                    self.assertRegex(errors.get(number, ""), f"hpsk: .*{message}")
                else:
                    self.assertNotIn(f"cases.cpp:{number + 2}:", said)


if __name__ == "__main__":
    main()

"""--config, and feeding a run's JSON back."""
import itertools
import json
import os
import re
import subprocess
import sys

from programs import BUILD, ROOT, SAMPLES, TIMEOUT, ProgramTest, answer, command, execute, main, run

TYPED = ("--lps 20 --lookahead 0.25 --conservative-share 0.5 --delays uniform --ties --end 9 "
         "--seed 3")
PLAIN = """lps = 20
lookahead = 0.25
conservative-share = 0.5
delays = uniform
ties = on
end = 9
seed = 3
"""
UNTIDY = """# a study
; of nothing

[model]  # its name does not matter
  --lps=20
LOOKAHEAD\t0.25 // seconds
conservative_share:\u00a00.5;
"delays" = \u201cuniform\u201d  # or not
ties
locality =
groups = None
verify = 0
remote = null
[[run]]
end='9',
seed 3#c"""
RUNS = {
    "phold": [f"{TYPED} --shuffle-ties 5 --seed {2**64 - 1} --mean 0.30000000000000004",
              "--lps 30 --locality 0.7 --end 9", "--lps 30 --remote 0.1 --payload 1K --end 9"],
    "qnet": ["--generate ring --size 5 --arrival-rate 0.1 --end 50",
             "--routes shop-routes.csv --stations shop-stations.csv --end 50"],
    "circuit": ["counter.bench --vectors counter.vectors", "adder.bench --random-vectors 9"],
    "fabric": ["--hosts 16 --flow-size 20000", "--topology rack.topo --traffic gather.cm"],
    "airtraffic": ["--generate 5", "--flights flights.csv --edits edits.csv"],
    "epidemic": ["--people 500 --end 9"], "far": ["--far 100 --end 2"], "growth": ["--end 2"],
    "gossip": ["--nodes 20 --end 1"], "jobshop": ["--shops 2 --warmup 5 --end 50"],
    "noc": ["--side 4 --links --end 99"], "shape": ["--shape 3 --end 1"],
    "stencil": ["--side 4 --end 999"], "tcp": ["--flows 8 --end 99"],
    "example-spiking": ["--neurons 100 --fan 10 --end 20"], "example-jobs": ["--slow --end 9"],
    "example-clients": ["--clients 30 --end 9"], "example-tokens": ["--end 2"],
    **{f"example-{name}": ["--end 9"]
       for name in ["ping", "timeouts", "downloads", "clinic", "queue"]}}


class Files(ProgramTest):
    def configured(self, content, *flags, program="phold", **options):
        return self.summary(program, "--config", self.write("a.conf", content), *flags, **options)

    def assert_same(self, one, other):
        self.assertEqual(answer(one), answer(other))
        for key in ["seed", "parameters", "settings"]:
            self.assertEqual(one[key], other[key])

    def test_a_file_is_read_however_it_was_saved(self):
        typed = self.summary("phold", TYPED)
        flat = dict(line.split(" = ") for line in PLAIN.splitlines())
        for content in [PLAIN, UNTIDY, "---\n" + PLAIN.replace(" =", ":"), json.dumps(flat),
                        UNTIDY.replace("\n", "\r"), PLAIN.replace("\n", "\r\n") + "\x1a",
                        *(UNTIDY.encode(name) for name in
                          ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]),
                        json.dumps(typed, indent=1).encode("utf-16")]:
            with self.subTest(content):
                self.assert_same(self.configured(content), typed)

    def test_the_command_line_prevails_wherever_it_stands(self):
        path = self.write("a.conf", PLAIN)
        self.assert_same(self.summary("phold", "--lps 7 --config", path, "--ties=off --seed 1"),
                         self.summary("phold", TYPED.replace("--ties", ""), "--lps 7 --seed 1"))
        bare = self.configured("netlist.bench = gone\nrandom-vectors = 2", SAMPLES / "adder.bench",
                               program="circuit")
        self.assertEqual(bare["parameters"]["NETLIST.bench"], str(SAMPLES / "adder.bench"))

    def test_text_keeps_its_characters(self):
        for written, meant in [("a#b;c d.csv # e", "a#b;c d.csv"), ('"a # \\"b\\u00e9"', 'a # "bé'),
                               ("'None'", "None"), ('"c\\d"', "c\\d"), ("--x=y", "--x=y")]:
            summary = self.configured(f"generate = 2\nconflicts = {written}", program="airtraffic",
                                      cwd=self.scratch)
            self.assertEqual(summary["parameters"]["conflicts"], meant)
            self.assertTrue((self.scratch / meant).exists())

    def test_an_input_is_sought_in_the_current_folder_and_then_beside_the_file(self):
        beside = self.write("adder.bench", (SAMPLES / "adder.bench").read_text())
        for folder, found in [(SAMPLES, "adder.bench"), (BUILD, str(beside))]:
            summary = self.configured("NETLIST.bench = adder.bench\nrandom-vectors = 2",
                                      program="circuit", cwd=folder)
            self.assertEqual(summary["parameters"]["NETLIST.bench"], found)

    def test_errors_name_the_file_the_line_and_the_cause(self):
        for content, words in [
                ("\n# a\nlookahaed = 1", ":3: unknown name 'lookahaed'; did you mean 'lookahead'?"),
                ("zzzzzz = 1", ":1: unknown name 'zzzzzz'; see --help"),
                ("end = 1\r\nlps = many", ":2: lps needs a whole number"),
                ("remote = 0,5", ":1: remote needs a finite number from 0 to 1, not '0,5'"),
                ("ties = perhaps", "on or off, not 'perhaps'"), ("lps", ":1: lps needs a value"),
                ("lps = 1\n--LPS 2", ":2: lps was given on line 1 already"),
                ("output = 'a\n'", ":1: a quote is not closed"), ("[a\n", ":1: a section"),
                ("lps = '1' 2", ":1: unexpected '2'"), ("= 1", ":1: a line needs the form"),
                ("config = b.conf", ":1: one configuration file cannot name another"),
                ("output = " + "x" * 70000, ":1: a name or value is past the limit"),
                ('{\n"lps": }', ":2: this is not sound JSON"), ('{"lps": [1]}', "a single value"),
                ('{"events_committed": 1}', "has no parameters"),
                (b"\x1f\x8b\x08\0\0", " is not plain text")]:
            path = self.write("a.conf", content)
            self.assert_refused(run("phold", "--config", path), 2, str(path), words)
        self.assertIn("Usage", run("phold", "--config", path, "--help").stdout)
        self.assert_refused(run("phold", "--config", self.scratch), 2, "cannot read")
        self.assert_refused(run("phold", "--config"), 2, "--config needs a value")
        self.assert_refused(run("phold", "--config a --config b"), 2, "given twice")
        os.truncate(path, (64 << 20) + 1)
        self.assert_refused(run("phold", "--config", path), 2, "limit of 64 MiB")

    def test_the_file_is_never_overwritten(self):
        path = self.write("a.conf", PLAIN)
        self.assert_refused(run("phold", "--config", path, "--stats", path), 2, "--config names")
        self.assertEqual(path.read_text(), PLAIN)

    def test_a_pipe_serves_replications_too(self):
        done = subprocess.run(command("phold", "--config /dev/stdin --json"), text=True, check=True,
                              input=PLAIN + "replications 3", capture_output=True, timeout=TIMEOUT)
        typed = self.summary("phold", TYPED, "--replications 3")
        self.assert_same(json.loads(done.stdout), typed)
        self.assert_same(self.configured(done.stdout), typed)

    def test_a_models_own_flag_keeps_its_meaning(self):
        summary = self.summary("seeded", "--config 4", env={**os.environ, "HPSK_OWN_FLAG": "1"})
        self.assertEqual(summary["parameters"]["config"], 4)

    def test_a_name_that_is_not_utf8_comes_back(self):
        path = self.write(os.fsdecode(b"caf\xe9.bench"), (SAMPLES / "adder.bench").read_text())
        first = self.summary("circuit", path, "--random-vectors 3")
        self.assertEqual(first["not_utf8"], ["NETLIST.bench"])
        self.assert_same(self.configured(json.dumps(first), program="circuit"), first)

    def test_every_program_repeats_its_run(self):
        """The two ways to write a value, such as None and null, take turns."""
        runs = ((program, flags) for program in RUNS for flags in RUNS[program])
        version = run("phold", "--version").stdout
        for (program, flags), form in zip(runs, itertools.cycle([str, json.dumps])):
            first = self.summary(program, "--seed 7 --threads 1", flags, cwd=SAMPLES)
            self.assertGreater(first["events_committed"], 0, program)
            self.assertIn(first["version"], version)
            values = {"seed": first["seed"], **first["parameters"], **first["settings"]}
            words = [word for name, value in values.items() if value is not None
                     and value is not False for word in [f"--{name}", str(value)]]
            lines = (f"version = {first['version']}\n"
                     + "".join(f"{name} = {form(value)}\n" for name, value in values.items()))
            files = self.write("a.conf", lines), self.write("a.json", json.dumps(first))
            for again in [words, *(["--config", path] for path in files)]:
                with self.subTest(program=program, again=again):
                    second = self.summary(program, "--threads 1", *again, cwd=SAMPLES)
                    self.assert_same(second, first)

    def test_a_run_from_a_checkpoint_repeats(self):
        queue = "--generate ring --size 3 --seed 5"
        saved = self.scratch / "warm"
        self.summary("qnet", queue, "--end 40 --warmup 20 --checkpoint", saved)
        for flags in [[queue, "--warmup 20"], [queue, "--warmup 20 --restore", saved],
                      [queue, "--warmup 20 --branch", saved],
                      [queue, "--seed 6 --service-rate 2 --warmup 50 --branch", saved]]:
            first = self.summary("qnet", *flags, "--end 90")
            self.assert_same(self.configured(json.dumps(first), program="qnet"), first)

    def test_sweeps(self):
        base = "lps = 9\nend = 5\nreplications = 2\n"

        def rows(summary):
            return [row["parameters"] for row in summary["sweep"]["scenarios"]]

        typed = self.summary("phold", "--lps 9 --end 5 --replications 2 --sweep mean=1,2",
                             "--sweep delays=uniform,exponential")
        for sweeps in ["mean = 3\nsweep = mean=1,2\nsweep delays = uniform,exponential # both",
                       "sweep = ['mean=1,2',\n  \"delays=uniform,exponential\",\n]",
                       "[sweep]\nMean = [1, 2]\ndelays: uniform,exponential\n[more]\nseed = 0"]:
            self.assert_same(self.configured(base + sweeps), typed)
        self.assert_same(self.configured(json.dumps(typed)), typed)
        swept = base + "sweep mean=1,2\nsweep remote=0,1\n"
        self.assertEqual(rows(self.configured(swept, "--mean 4")), [{"remote": 0}, {"remote": 1}])
        self.assertEqual(rows(self.configured(swept, "--sweep remote=0.5 --sweep lps=3 --mean 4")),
                         [{"remote": 0.5, "lps": 3}])
        single = self.configured(swept.replace("replications = 2", "sweep-csv = rows.csv"),
                                 "--mean 4 --remote 0", cwd=self.scratch)
        self.assertNotIn("sweep", single)
        for line, words in [("sweep maen=1,2", "did you mean 'mean'"), ("sweep = mean", "NAME="),
                            ("sweep mean=3", "swept on line 4"), ("sweep = [a", "NAME="),
                            ("sweep lps=1,x", "not 'x'")]:
            path = self.write("a.conf", swept + line)
            self.assert_refused(run("phold", "--config", path), 2, "a.conf:6: ", words)


class Manual(ProgramTest):
    def test_the_commands_lead_to_a_plot(self):
        text = (ROOT / "docs" / "studies.md").read_text()
        text = "".join(re.findall(r"^## [^\n]*onfiguration file.*?(?=^## |\Z)", text, re.S | re.M))
        self.assertIn((SAMPLES / "queue.conf").read_text(), text)
        (self.scratch / "build").symlink_to(BUILD.resolve())
        (self.scratch / "examples").symlink_to(ROOT / "examples")
        done = execute(["sh", "-ec", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))],
                       cwd=self.scratch)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn(json.loads((self.scratch / "run.json").read_text())["digest"], done.stdout)
        self.assertEqual(len((self.scratch / "queue.csv").read_text().splitlines()), 101)
        python = next((path for path in [sys.executable, "/usr/bin/python3"] if os.path.exists(path)
                       and not execute([path, "-c", "import pandas, matplotlib"]).returncode), None)
        if not python:
            self.skipTest("pandas or matplotlib is not installed")
        script, = re.findall(r"```python\n(.*?)```", text, re.S)
        done = execute([python, "-c", script + "print(length['mean'][0.5])"], cwd=self.scratch)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertAlmostEqual(float(done.stdout), 0.75, delta=0.02)  # of an M/D/1 queue
        self.assertTrue((self.scratch / "queue.png").read_bytes().startswith(b"\x89PNG"))


class Ranks(ProgramTest):
    def test_ranks_read_the_file_and_complain_once(self):
        path = self.write("a.conf", PLAIN + "replications = 3")
        self.assertEqual(answer(self.summary("phold", "--config", path, ranks=2)),
                         answer(self.summary("phold", TYPED, "--replications 3")))
        path.write_text("lsp = 1")
        self.assert_refused(run("phold", "--config", path, ranks=2), 2, ":1: unknown name")
        self.assert_refused(run("phold", "--config /dev/stdin", ranks=2), 2, "an ordinary file")


if __name__ == "__main__":
    main()

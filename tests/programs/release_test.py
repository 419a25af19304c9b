"""Answers, checkpoints and histories of releases 966ab6c (0.1) and 6abfdf5 (0.2). Their own
programs wrote every expected value, by `HPSK_BUILD=ITS_BUILD_FOLDER release_test.py --record`;
never record them from a later build."""
import hashlib
import json
import shutil
import sys

from programs import ROOT, SAMPLES, ProgramTest, answer, main, run

FIXTURES = ROOT / "tests" / "fixtures"
ANSWERS = FIXTURES / "release-966ab6c.json"
RUNS = ["phold --lps 500 --end 30",
        "phold --lps 200 --end 8 --lookahead 0 --ties --seed 5",
        "phold --lps 99 --end 20 --state 2K --payload 600 --conservative-share 0.3",
        "phold --lps 300 --end 20 --locality 0.8 --delays heavy-tailed --shuffle-ties 3",
        "qnet --stations {}/shop-stations.csv --routes {}/shop-routes.csv --end 2000",
        "qnet --generate random --size 100 --service fixed --servers 2 --warm-up 9 --end 90",
        "circuit {}/counter.bench --vectors {}/counter.vectors",
        "circuit {}/counter.bench --random-vectors 50 --seed 2",
        "airtraffic --end 900",
        "airtraffic --flights {}/flights.csv",
        "example-ping", "example-clients --end 60", "example-timeouts --end 60"]
LAYOUTS = ["--sync sequential", "--threads 1", "--threads 2", "--threads 3 --sync optimistic"]

# The model of each checkpoint, and the ranks that saved it at time 12.
CHECKPOINTS = {"timers": ("random --endless --number 11", 0),
               "heaps": ("random --endless --number 7", 0),
               "timers-and-heaps": ("random --endless --number 50", 0),
               "two-ranks": ("random --endless --number 16", 2)}

# Of release 0.2: each model, the time and the ranks of its save, and the end of the whole run.
SHOP = "qnet --stations {}/shop-stations.csv --routes {}/shop-routes.csv --warm-up 5"
SECOND_ANSWERS = FIXTURES / "release-6abfdf5.json"
SECOND_CHECKPOINTS = {
    "qnet": (SHOP, 50, 0, 200),
    "circuit": ("circuit {}/counter.bench --random-vectors 50", 103, 0, 1000),
    "airtraffic": ("airtraffic --flights {}/flights.csv", 450, 0, 900),
    "timers-and-heaps": ("random --endless --number 50", 12, 0, 30),
    "two-ranks": ("phold --lps 20 --state 100", 5, 2, 20)}
HISTORY = FIXTURES / "schema1-qnet.history"


def words_of(line):
    return [SAMPLES / word[3:] if word.startswith("{}") else word for word in line.split()]


class Outcomes(ProgramTest):
    def outcome(self, line, *flags):
        output = self.scratch / "output"
        output.unlink(missing_ok=True)
        summary = self.summary(*words_of(line), *flags, "--quiet --output", output)
        return {**answer(summary), "output": hashlib.sha256(output.read_bytes()).hexdigest()[:16]}

    def assert_resume(self, checkpoints, path):
        answers = json.loads(path.read_text())
        for name in checkpoints:
            for layout in LAYOUTS:
                with self.subTest(f"{name} {layout}"):
                    self.assertEqual(self.resumed(name, layout), answers[name])

    def write_answers(self, path, answers):
        path.write_text("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}"
                                           for key, value in answers.items()) + "\n}\n")


class FirstRelease(Outcomes):
    def resumed(self, name, layout):
        return self.outcome(CHECKPOINTS[name][0], layout, "--restore",
                            FIXTURES / f"format1-{name}.checkpoint")

    def record(self):
        self.setUp()
        answers = {line: self.outcome(line, LAYOUTS[0]) for line in RUNS}
        answers["example-embedded"] = run("example-embedded").stdout
        for name, (line, ranks) in CHECKPOINTS.items():
            self.summary(*line.split(), "--end 12 --quiet --threads 2 --checkpoint",
                         FIXTURES / f"format1-{name}.checkpoint", ranks=ranks)
            answers[name] = self.resumed(name, LAYOUTS[0])
        self.write_answers(ANSWERS, answers)
        self.doCleanups()

    def test_the_models_and_examples_give_the_same_answers(self):
        answers = json.loads(ANSWERS.read_text())
        self.assertEqual(run("example-embedded").stdout, answers["example-embedded"])
        for line in RUNS:
            for layout in LAYOUTS:
                with self.subTest(f"{line} {layout}"):
                    self.assertEqual(self.outcome(line, layout), answers[line])

    def test_the_checkpoints_resume_to_the_same_answers(self):
        self.assert_resume(CHECKPOINTS, ANSWERS)

    def test_a_restored_run_can_be_saved_and_restored_again(self):
        answers = json.loads(ANSWERS.read_text())
        saved = self.scratch / "saved"
        for name, (line, _) in CHECKPOINTS.items():
            self.resumed(name, f"--end 12.01 --checkpoint {saved}")
            again = self.outcome(line, "--threads 2 --restore", saved)
            self.assertEqual({**again, "output": ""}, {**answers[name], "output": ""})


class SecondRelease(Outcomes):
    def resumed(self, name, layout):
        line, _, _, end = SECOND_CHECKPOINTS[name]
        return self.outcome(line, layout, f"--end {end} --restore",
                            FIXTURES / f"format2-{name}.checkpoint")

    def record(self):
        self.setUp()
        answers = {}
        for name, (line, time, ranks, _) in SECOND_CHECKPOINTS.items():
            self.summary(*words_of(line), f"--end {time} --quiet --threads 2 --checkpoint",
                         FIXTURES / f"format2-{name}.checkpoint", ranks=ranks)
            answers[name] = self.resumed(name, LAYOUTS[0])
        HISTORY.unlink(missing_ok=True)
        self.outcome(SHOP, "--end 50 --history", HISTORY)
        answers["history"] = self.outcome(SHOP, "--end 200", LAYOUTS[0])
        self.write_answers(SECOND_ANSWERS, answers)
        self.doCleanups()

    def test_the_checkpoints_resume_to_the_same_answers(self):
        self.assert_resume(SECOND_CHECKPOINTS, SECOND_ANSWERS)

    def test_the_history_is_taken_up_with_or_without_its_state(self):
        expected = json.loads(SECOND_ANSWERS.read_text())["history"]
        for number, suffixes in enumerate([[""], ["", "-state"]]):
            history = self.scratch / f"old{number}"
            for suffix in suffixes:
                shutil.copyfile(f"{HISTORY}{suffix}", f"{history}{suffix}")
            self.assert_refused(run(*words_of(SHOP), "--end 40 --history", history), 2,
                                "--end is before")
            self.assertEqual(self.outcome(SHOP, "--end 200 --history", history), expected)


if __name__ == "__main__":
    if "--record" in sys.argv:
        releases = {"0.1.0": FirstRelease, "0.2.0": SecondRelease}
        releases[run("phold", "--version").stdout.split()[-1]]().record()
    else:
        main()

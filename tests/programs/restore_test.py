"""Checkpoints from the command line. HPSK_KILLS asks for more runs killed at random."""
import json
import os
import random
import resource
import signal
import time

from programs import (MODES, ROOT, SAMPLES, ProgramTest, answer, launch, main, run, wait_until)

FIXTURE = ROOT / "tests" / "fixtures" / "format1.checkpoint"
MODELS = [("phold", "--lps 3 --payload 100", 40),
          ("phold", "--lps 300 --lookahead 0 --ties --state 500", 8),
          ("qnet", "--generate random --size 90 --servers 2 --warm-up 5", 60),
          ("circuit", f"{SAMPLES / 'counter.bench'} --random-vectors 30", 200),
          ("random", "--endless --number 4", 30),
          ("random", "--endless --number 11", 30),
          ("random", "--endless --number 94", 30)]


class Restoring(ProgramTest):
    def setUp(self):
        super().setUp()
        self.saved, self.output = self.scratch / "saved", self.scratch / "output"
        self.files = ["--checkpoint", self.saved, "--output", self.output]

    def outcome(self, summary):
        return answer(summary), [path.read_bytes() for path in
                                 [self.output, *self.scratch.glob("*.vcd")]]

    def unbroken(self, program, *flags):
        return self.outcome(self.summary(program, *flags, "--output", self.output, "--threads 1"))

    def assert_resumes(self, dice, rank_counts, extra=""):
        """Runs each model in three stages, each on a random layout."""
        for program, flags, end in MODELS:
            model = [flags] + (["--vcd", self.scratch / "waves.vcd"] * (program == "circuit"))
            expected = self.unbroken(program, *model, "--end", end)
            restore = []
            for until in sorted(dice.uniform(0, end) for _ in range(2)) + [end]:
                layout = f"--threads {dice.randint(1, 3)} --sync {dice.choice(MODES)} {extra}"
                summary = self.summary(program, *model, layout, "--quiet --end", until,
                                       *self.files, *restore, ranks=dice.choice(rank_counts))
                restore = ["--restore", self.saved]
            self.assertTrue(self.outcome(summary) == expected, f"{program} {flags}")


class OneRank(Restoring):
    def test_any_layout_resumes(self):
        self.assert_resumes(random.Random(1), [0])

    def test_format_1_still_opens(self):
        model = "--endless --number 94"
        expected = answer(self.summary("random", model))
        # Its release counted two cancelled timers of retired LPs as dropped, before the save.
        expected["events_dropped"] += 2
        self.assertEqual(answer(self.summary("random", model, "--restore", FIXTURE)), expected)

    def test_a_run_that_its_model_stopped_stays_stopped(self):
        for number in range(99):
            done = run("random", "--json --number", number, *self.files)
            if '"stopped"' in done.stdout:
                break
        again = self.summary("random", "--number", number, "--restore", self.saved)
        self.assertEqual(again["end_reason"], "stopped")
        self.assertEqual(answer(again), answer(json.loads(done.stdout)))

    def test_signals_save(self):
        chatter = ["mishaps", "--mishap chatter --json"]
        job = launch(*chatter, "--end 1e15", *self.files)
        wait_until(lambda: self.output.exists() and self.output.stat().st_size > 0)
        job.send_signal(signal.SIGUSR1)
        wait_until(self.saved.exists)
        size = self.output.stat().st_size
        wait_until(lambda: self.output.stat().st_size > size)
        job.send_signal(signal.SIGTERM)
        end = json.loads(job.communicate(timeout=100)[0])["time"] + 50
        self.assertEqual(job.returncode, 128 + signal.SIGTERM)
        resumed = self.outcome(self.summary(*chatter, "--end", end, *self.files, "--restore",
                                            self.saved))
        self.assertTrue(resumed == self.unbroken(*chatter, "--end", end))

    def test_killed_runs_resume(self):
        dice = random.Random(2)
        partial = self.scratch / "saved.partial"
        cases = [("random", "--endless --number 21 --end 3000"),
                 ("phold", "--lps 20000 --end 40")]
        expected = [self.unbroken(*case) for case in cases]
        during_a_save = 0
        for number in range(int(os.environ.get("HPSK_KILLS", 6))):
            case = cases[number % 2]
            self.saved.unlink(missing_ok=True)
            partial.unlink(missing_ok=True)
            job = launch(*case, *self.files, "--checkpoint-every 0.002 --threads 2")
            wait_until(self.saved.exists)
            time.sleep(dice.uniform(0, 0.05))
            while number % 4 < 2 and not partial.exists() and job.poll() is None:
                pass
            job.kill()
            job.communicate()
            during_a_save += partial.exists()
            summary = self.summary(*case, "--output", self.output, "--restore", self.saved,
                                   "--threads", 1 + number % 3)
            self.assertTrue(self.outcome(summary) == expected[number % 2], number)
        print(f"{during_a_save} kills came during a save")

    def test_a_failed_save_keeps_the_last_good_one(self):
        def limit_files():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        self.summary("phold", "--end 5 --checkpoint", self.saved)
        good = self.saved.read_bytes()
        done = run("phold", "--end 9 --json --checkpoint", self.saved, "--restore", self.saved,
                   preexec_fn=limit_files)
        self.assertEqual(done.returncode, 1)
        self.assertIn("cannot save", done.stderr)
        self.assertEqual(answer(json.loads(done.stdout)), answer(self.summary("phold", "--end 9")))
        self.assertTrue(self.saved.read_bytes() == good)
        self.assertEqual(list(self.scratch.iterdir()), [self.saved])

    def test_the_wrong_file_is_refused_and_the_output_kept(self):
        routes = self.write("routes", "1,2\n2,1\n")
        model = ["--routes", routes]
        self.summary("qnet", *model, "--end 5", *self.files)
        kept = self.output.read_bytes()
        cut = self.write("cut", self.saved.read_bytes()[:-8])
        for program, flags, complaint in [
                ("qnet", [*model, "--exit 0.3 --restore", self.saved], "--exit 0.3"),
                ("qnet", [*model, "--seed 1 --restore", self.saved], "seed 1"),
                ("qnet", [*model, "--end 2 --restore", self.saved], "--end is before"),
                ("phold", ["--restore", self.saved], "model qnet"),
                ("qnet", [*model, "--restore", cut], "truncated"),
                ("phold", ["--restore", routes], "not an hpsk checkpoint"),
                ("phold", ["--restore", self.scratch / "absent"], "No such file"),
                ("phold", ["--checkpoint /no/such/folder/file"], "--checkpoint"),
                ("phold", ["--checkpoint-every 5"], "needs --checkpoint")]:
            self.assert_refused(run(program, *flags, "--output", self.output), 2, complaint)
        routes.write_text("1,2\n2,2\n")
        self.assert_refused(run("qnet", *model, "--restore", self.saved), 2, "--routes with")
        self.assertEqual(self.output.read_bytes(), kept)

    def test_another_output_file_is_not_continued(self):
        chatter = ["mishaps", "--mishap chatter --quiet"]
        run(*chatter, "--end 5", *self.files)
        other = self.write("other", "precious " * 99)
        self.assert_refused(run(*chatter, "--restore", self.saved, "--output", other), 2,
                            "not the file")
        self.assertEqual(other.read_text(), "precious " * 99)
        rest = run(*chatter, "--restore", self.saved, "--output -").stdout
        self.assertEqual(self.output.read_text() + rest, run(*chatter, "--output -").stdout)


if __name__ == "__main__":
    main()

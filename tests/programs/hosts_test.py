"""Programs on mocks of other hosts: NFS, a decimal comma, and srun without MPI."""
import contextlib
import csv
import json
import os
import shutil
import sqlite3
import subprocess

from programs import (SAMPLES, ProgramTest, answer, command, execute, main, mocked, run,
                      wait_until)


class NetworkFileSystem(ProgramTest):
    def setUp(self):
        super().setUp()
        self.history = self.scratch / "history"

    def extend(self, end, **options):
        flags = f"--lps 20 --end {end}"
        self.assertEqual(answer(self.summary("phold", flags, "--history", self.history, **options)),
                         answer(self.summary("phold", flags)))
        return self.ask("PRAGMA journal_mode")

    def ask(self, question):
        with contextlib.closing(sqlite3.connect(self.history)) as database:
            return database.execute(question).fetchone()[0]

    def test_a_history_is_made_without_wal(self):
        self.assertEqual(self.extend(5, env=mocked("nfs")), "delete")

    def test_a_history_moves_to_the_network_and_back(self):
        self.assertEqual(self.extend(5), "wal")
        self.assertEqual(self.extend(8, env=mocked("nfs")), "delete")
        self.assertEqual(self.extend(9), "wal")

    def test_a_second_run_is_kept_out_until_the_first_is_killed(self):
        for first, second in [(None, mocked("nfs")), (mocked("nfs"), None)]:
            self.history = self.scratch / f"history{first is None}"
            flags = ["--lps 20 --end 30 --history", self.history]
            with subprocess.Popen(command("phold", *flags, "--pace 0.01"), env=first) as job:
                try:
                    wait_until(lambda: self.history.exists() and self.history.stat().st_size > 0)
                    self.assert_refused(run("phold", *flags, env=second), 2, "another run")
                finally:
                    job.kill()
            self.extend(30, env=second)


class DecimalComma(ProgramTest):
    def setUp(self):
        super().setUp()
        made = execute(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", self.scratch / "comma"])
        self.assertEqual(made.returncode, 0, made.stderr)
        self.comma = {**mocked("locale"), "LOCPATH": str(self.scratch), "LC_ALL": "comma"}

    def test_flags_take_either_mark(self):
        expected = answer(self.summary("phold", "--end 2.5 --remote 0.25"))
        for flags in ["--end 2.5 --remote 0.25 --memory-limit 0.5G", "--end 2,5 --remote 0,25"]:
            self.assertEqual(answer(self.summary("phold", flags, env=self.comma)), expected)
        self.assert_refused(run("phold", "--end 2,5"), 2, "--end")

    def test_reports_have_a_point(self):
        stats = self.scratch / "stats"
        done = run("phold", "--end 2.5 --progress --stats", stats, env=self.comma)
        self.assertIn("2.5 (reached", done.stdout)
        self.assertNotRegex(done.stdout + done.stderr, r"\d,\d")
        self.assertEqual({len(row) for row in csv.reader(stats.read_text().splitlines())}, {13})
        for flags in ["--help", "--checkpoint-every 0"]:
            here, there = run("phold", flags), run("phold", flags, env=self.comma)
            self.assertEqual((here.stdout, here.stderr), (there.stdout, there.stderr))

    def test_models_read_and_write_the_same_files(self):
        shop = f"--stations {SAMPLES}/shop-stations.csv --routes {SAMPLES}/shop-routes.csv"
        for model in [("qnet", shop, "--end 50 --output -"),
                      ("airtraffic", f"--flights {SAMPLES}/flights.csv --html -")]:
            expected = run(*model, "--quiet").stdout
            self.assertRegex(expected, r"\d\.\d")
            self.assertTrue(run(*model, "--quiet --threads 2", env=self.comma).stdout == expected)

    def test_a_checkpoint_moves_between_locales(self):
        saved = self.scratch / "saved"
        for first, second in [(self.comma, None), (None, self.comma)]:
            self.summary("phold", "--remote 0.25 --end 2 --checkpoint", saved, env=first)
            self.assertEqual(
                answer(self.summary("phold", "--remote 0.25 --end 4 --restore", saved, env=second)),
                answer(self.summary("phold", "--remote 0.25 --end 4")))

    def test_an_identity_that_was_saved_with_a_comma_still_matches(self):
        made, history = self.scratch / "made", self.scratch / "history"
        self.summary("phold", "--lps 9 --remote 0.25 --end 2 --history", made)
        shutil.copy(made, history)
        with contextlib.closing(sqlite3.connect(history)) as database, database:
            database.execute("UPDATE run SET identity = replace(identity, '0.25', '0,25')")
        flags = ["--lps 9 --end 4 --history", history]
        self.assert_refused(run("phold", *flags, "--remote 0,26", env=self.comma), 2, "0,25")
        self.assertEqual(self.summary("phold", *flags, "--remote 0,25", env=self.comma)["time"], 4)


class Srun(ProgramTest):
    def task(self, tasks, *flags):
        return run("phold", "--end 1 --json", *flags,
                   env={**os.environ, "SLURM_STEP_NUM_TASKS": str(tasks)})

    def test_copies_are_refused_before_they_write(self):
        output = self.write("output", "kept")
        self.assert_refused(self.task(4, "--output", output), 2, "srun --mpi=pmix", "--mpi off")
        self.assertEqual(output.read_text(), "kept")

    def test_an_mpirun_of_one_rank_may_run_inside_a_step(self):
        inside = {**os.environ, "SLURM_STEP_NUM_TASKS": "4", "MPI_LOCALNRANKS": "1"}
        self.assertEqual(self.summary("phold", "--end 1", env=inside)["ranks"], 1)

    def test_one_task_and_a_farm_run(self):
        for done in [self.task(1), self.task(4, "--mpi off")]:
            self.assertEqual(json.loads(done.stdout)["ranks"], 1)


if __name__ == "__main__":
    main()

"""The command line that every model program shares."""
import csv
import json
import os
import signal

from programs import ProgramTest, answer, command, execute, launch, main, run, wait_until

SMALL = "--lps 100 --end 10"


class Flags(ProgramTest):
    def test_a_bad_flag_is_named(self):
        for flags in ["--lps 0", "--threads -1", "--threads 0", "--threads 5000", "--end abc",
                      "--end -1", "--end 1x", "--remote 2", "--lookahead nan", "--mean inf",
                      "--lps 1.5", "--lps=", "--lps", "--seed 99999999999999999999",
                      "--sync eager", "--memory-limit lots", "--memory-limit 5", "--json=1",
                      "--payload 17M", "--colour", "--groups 9 --lps 3 --locality 1",
                      "--output /no/such/folder/x", "--output - --json", "--lps 1e10"]:
            with self.subTest(flags):
                self.assert_refused(run("phold", flags), 2, flags.split()[0].split("=")[0])

    def test_both_spellings_agree(self):
        self.assertEqual(answer(self.summary("phold", "--lps=1e2 --end=10 --memory-limit=0.5G")),
                         answer(self.summary("phold", SMALL)))

    def test_help_joins_the_models_flags_to_the_common_ones(self):
        done = run("phold", "--lps 5 --help")
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stdout, r"--lps N .*\[10000\]")
        self.assertIn("--threads N", done.stdout)
        self.assertRegex(run("phold", "--version").stdout, r"hpsk\) \d+\.\d+\.\d+")

    def test_a_refused_run_leaves_the_output_file_alone(self):
        kept = self.write("kept", "precious")
        self.assert_refused(run("phold", "--lps 0 --output", kept), 2)
        self.assert_refused(run("phold", "--stats", kept, "--output", kept), 2, "names that file")
        self.assertEqual(kept.read_text(), "precious")


class Reports(ProgramTest):
    def test_json_has_the_promised_keys(self):
        summary = self.summary("phold", SMALL, "--threads 2 --sync optimistic --verify")
        promised = """model ranks threads sync end_reason events_committed events_processed
            events_rolled_back events_between_threads events_between_ranks eets_rounds
            lps_migrated digest setup_seconds run_seconds events_per_second peak_memory_bytes
            results""".split()
        self.assertLessEqual(set(promised), set(summary))
        self.assertEqual([summary[key] for key in promised[:5]],
                         ["phold", 1, 2, "optimistic", "end_time"])
        self.assertEqual(summary["events_processed"],
                         summary["events_committed"] + summary["events_rolled_back"])
        self.assertIn(summary["digest"], run("phold", SMALL).stdout)

    def test_a_models_name_stays_text(self):
        self.assertEqual(self.summary("mishaps", "--end 1")["model"], '"mishaps"\\')

    def test_progress_shows_only_when_asked_off_a_terminal(self):
        self.assertEqual(run("phold", SMALL).stderr, "")
        self.assertRegex(run("phold", SMALL, "--progress").stderr,
                         r"time 10 of 10, 0 s left, .* events/s, efficiency")
        quiet = run("phold", SMALL, "--quiet --threads 64")
        self.assertEqual(quiet.stdout + quiet.stderr, "")

    def test_threads_follow_the_affinity_mask(self):
        def confine():
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        self.assertEqual(self.summary("phold", SMALL, preexec_fn=confine)["threads"], 1)
        self.assertIn("3 threads share 1 CPU",
                      run("phold", SMALL, "--threads 3", preexec_fn=confine).stderr)

    def test_stats_have_a_row_for_each_thread(self):
        path = self.scratch / "stats.csv"
        summary = self.summary("phold", "--threads 2 --end 5 --stats", path)
        rows = list(csv.DictReader(path.read_text().splitlines()))
        self.assertEqual({row["thread"] for row in rows}, {"0", "1"})
        self.assertEqual(float(rows[-1]["time"]), summary["time"])
        for row in rows:
            shares = ["handlers", "queue", "rollback", "communication", "idle", "saving"]
            self.assertAlmostEqual(sum(float(row[key]) for key in shares), 1, delta=0.01)


class ClosedDescriptors(ProgramTest):
    def without(self, closing, *words):
        return execute(["sh", "-c", f'exec "$@" {closing}', "sh"] + command(*words))

    def test_no_file_takes_their_place(self):
        path = self.scratch / "file"
        for flags in ["--output", "--replications 2 --replications-csv"]:
            words = "example-ping", "--progress", flags, path
            self.summary(*words)
            expected = path.read_text()
            for closing in ["2>&-", ">&-", "<&- 2>&-", ">&- 2>&-", "<&- >&- 2>&-"]:
                with self.subTest(f"{flags} {closing}"):
                    path.unlink()
                    self.assertEqual(self.without(closing, *words, "--quiet").returncode, 0)
                    self.assertEqual(path.read_text(), expected)

    def test_output_to_a_closed_one_is_still_a_failure(self):
        self.assert_refused(self.without(">&-", "example-ping", "--json"), 1, "standard output")


class Endings(ProgramTest):
    def test_a_failure_is_one_message(self):
        self.assert_refused(run("mishaps"), 1, 'LP 3 (walker) at time 7: a "planned" failure')

    def test_a_full_disk_fails_the_run(self):
        for end in [5, 1e9]:
            self.assert_refused(run("mishaps", "--mishap chatter --output /dev/full --end", end),
                                1, "/dev/full", "No space")

    def test_checks_exit_with_3(self):
        self.assert_refused(run("mishaps", "--mishap hidden-state --verify"), 3, "time 8 on LP 0")
        self.assert_refused(run("mishaps", "--mishap hidden-state --check-rollback"), 3, "walker")

    def test_absorbed_delays_give_one_warning(self):
        done = run("mishaps", "--mishap tiny-delay")
        self.assertEqual(done.returncode, 0)
        self.assertEqual(done.stderr.count("too small to change the clock"), 1)

    def test_a_signal_stops_cleanly(self):
        for number, flags in [(signal.SIGINT, "--threads 2"),
                              (signal.SIGTERM, "--sync sequential")]:
            path = self.scratch / f"cut{number}"
            job = launch("mishaps", "--mishap chatter --end 1e15 --json --output", path, flags)
            wait_until(lambda: path.exists() and path.stat().st_size > 0)
            job.send_signal(number)
            summary = json.loads(job.communicate(timeout=100)[0])
            self.assertEqual((job.returncode, summary["end_reason"]), (128 + number, "signal"))
            whole = run("mishaps", "--mishap chatter --output - --end", summary["time"])
            self.assertTrue(path.read_text() == whole.stdout)


if __name__ == "__main__":
    main()

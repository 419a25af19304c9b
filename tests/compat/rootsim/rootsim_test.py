"""Models in ROOT-Sim's style, relinked against hpsk."""
import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "programs"))
from programs import ProgramTest, answer, main, run  # noqa: E402

SPECULATING = "--sync optimistic --balance off"
ENDINGS = ["content", "time", "stop"]


def relinked(model, *words, flags="", **options):
    return run(f"rootsim-{model}", *words, env={**os.environ, "HPSK_FLAGS": flags}, **options)


class CouriersTest(ProgramTest):
    def couriers(self, words, flags="", **options):
        """The summary, and each depot's number, hash, time of its quota and latest time."""
        done = relinked("couriers", words, flags=f"--json {flags}", **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        lines = done.stdout.splitlines()
        depots = sorted((int(w[1]), int(w[2]), float(w[3]), float(w[4]))
                        for w in map(str.split, lines) if w[0] == "depot")
        self.assertEqual(len(depots), 24)
        return json.loads(next(line for line in lines if line.startswith("{"))), depots

    def assert_as_sequential(self, ending, flags, **options):
        expected, expected_depots = self.couriers(ending, "--sync sequential --threads 1")
        summary, depots = self.couriers(ending, flags, **options)
        self.assertEqual((answer(summary), depots), (answer(expected), expected_depots))
        return summary


class Threads(CouriersTest):
    def test_every_ending_is_the_same_on_every_layout(self):
        for ending in ENDINGS:
            with self.subTest(ending):
                self.assert_as_sequential(ending, "--threads 1")
                self.assertEqual(self.assert_as_sequential(ending, "")["threads"], 2)
                self.assert_as_sequential(ending, "--threads 3 --balance restless")
                summary = self.assert_as_sequential(ending, SPECULATING)
                self.assertGreater(summary["events_rolled_back"], 0)

    def test_the_run_ends_when_the_last_lp_is_content(self):
        summary, depots = self.couriers("content")
        self.assertGreater(min(depot[2] for depot in depots), 0)
        self.assertEqual(max(depot[2] for depot in depots), summary["time"])
        self.assertEqual(max(depot[3] for depot in depots), summary["time"])

    def test_the_run_ends_at_the_termination_time(self):
        _, depots = self.couriers("time")
        self.assertTrue(49.5 < max(depot[3] for depot in depots) < 50)

    def test_the_run_ends_at_the_event_that_stops_it(self):
        _, depots = self.couriers("stop")
        self.assertEqual(max(depot[3] for depot in depots), depots[-1][2])

    def test_another_thread_can_stop_the_run(self):
        self.assertEqual(self.couriers("outside")[0]["end_reason"], "stopped")

    def test_serial_means_one_thread(self):
        self.assertEqual(self.assert_as_sequential("content serial", "")["threads"], 1)

    def test_a_checkpoint_keeps_who_is_content(self):
        path = self.scratch / "saved"
        _, depots = self.couriers("content", f"--end 162 --checkpoint {path}")
        self.assertEqual({depot[2] > 0 for depot in depots}, {True, False})
        self.assert_as_sequential("content", f"--restore {path}")


class Corners(ProgramTest):
    def printed(self, case, **options):
        done = relinked("corners", case, **options)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_ties_run_from_the_highest_type_down(self):
        self.assertEqual(self.printed("ties"), "70000 5\n9 5\n2 5\n1 5\n0 5\n")

    def test_a_large_type_leaves_the_payload_as_it_was(self):
        self.assertEqual(self.printed("wide"), "70000 6 parcel\n")

    def test_an_event_comes_at_its_exact_time(self):
        self.assertNotEqual(0.2 + (0.9 - 0.2), 0.9)
        self.assertEqual(self.printed("exact"), f"0 {0.9:.17g}\n")

    def test_an_event_at_the_greatest_time_never_runs(self):
        self.assertEqual(self.printed("never"), "")

    def test_a_size_of_zero_gives_null(self):
        self.assertEqual(self.printed("empty"), "1\n")

    def test_an_lp_with_no_events_can_be_content(self):
        self.assertEqual(json.loads(self.printed("passive", flags="--json"))["time"], 0.2)

    def test_summary_and_statistics(self):
        done = relinked("corners", "logged", flags="--threads 1", cwd=self.scratch)
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, r"\A.*warning: `stats_file` gives hpsk's time series.*\n\Z")
        self.assertIn("events committed", done.stdout)
        self.assertIn("events_per_second", (self.scratch / "corners.hpsk.csv").read_text())

    def test_a_field_with_no_effect_is_named(self):
        self.assertIn("events committed", self.printed("plain", flags="--threads 1"))
        for field in ["gvt_period", "logfile", "ckpt_interval", "core_binding"]:
            done = relinked("corners", field, flags="--threads 1")
            self.assertEqual(done.returncode, 0)
            self.assertRegex(done.stderr, rf"\A.*warning: .* no effect on hpsk: `{field}`\n\Z")

    def test_synchronization_chooses_the_threads_unless_serial_is_set(self):
        for case, threads in {"SERIAL": 1, "TIME_WARP": 2, "both": 1, "neither": 2}.items():
            self.assertEqual(json.loads(self.printed(case, flags="--json"))["threads"], threads)

    def test_a_bad_configuration_is_refused_by_name(self):
        for field in ["lps", "n_threads", "termination_time", "dispatcher", "committed",
                      "synchronization"]:
            self.assert_refused(relinked("corners", field), 2, f"`{field}`")
        self.assert_refused(relinked("corners", "shifted"), 2, "set the fields by name")
        self.assert_refused(relinked("corners", "unconfigured"), 2, "RootsimInit")
        self.assert_refused(relinked("corners", flags="--nonsense"), 2, "--nonsense")
        self.assert_refused(relinked("corners", flags="--warmup 1"), 2, "--warmup is not")
        self.assert_refused(relinked("corners", flags="--json " * 200), 2, "HPSK_FLAGS")

    def test_a_mistake_ends_the_program_and_is_named(self):
        causes = {"past": "in the past", "nan": "not a number", "nobody": "no such LP",
                  "overflow": "past the limit", "abort": "abort"}
        for case, cause in causes.items():
            self.assert_refused(relinked("corners", case), 1, "LP 0", "time 0.2", cause)
        self.assert_refused(relinked("corners", "outside"), 1, "rs_malloc", "outside")


class Headers(ProgramTest):
    def test_a_configuration_by_position_means_what_it_does_on_3_0(self):
        for model in ["positional", "positional-3.0"]:
            for case, threads in {"serial": 1, "parallel": 2}.items():
                done = relinked(model, case, flags="--json")
                self.assertEqual((done.returncode, done.stderr), (0, ""))
                summary = json.loads(done.stdout)
                self.assertEqual((summary["threads"], summary["events_committed"]), (threads, 18))

    def test_an_object_compiled_with_the_header_of_develop_is_refused(self):
        self.assert_refused(relinked("positional-3.0", "develop"), 2, "ROOT-Sim's own ROOT-Sim.h")


class Ranks(CouriersTest):
    def test_every_ending_is_the_same_on_two_ranks(self):
        for ending, threads in zip(ENDINGS, [1, 2, 1]):
            with self.subTest(ending):
                summary = self.assert_as_sequential(
                    ending, f"{SPECULATING} --threads {threads}", ranks=2)
                self.assertEqual(summary["ranks"], 2)
                self.assertGreater(summary["events_rolled_back"], 0)


if __name__ == "__main__":
    main()

"""Models in ROSS's style, relinked against hpsk."""
import csv
import os
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "programs"))
from programs import ALONE, ProgramTest, main, run  # noqa: E402

MODULI = [2147483647, 2147483543, 2147483423, 2147483323]
MULTIPLIERS = [45991, 207707, 138556, 49689]
WEIGHTS = [4.65661287524579692e-10, -4.65661310075985993e-10,
           4.65661336096842131e-10, -4.65661357780891134e-10]

# What ROSS 8.1.1 returns for the calls in print_draws.
DRAWN = """870 0 506819487587 13 7 24 4.2242908615 12.1608893556 3.77595413039 76.2941474861
    227.248464109 311.381632901 -0.963035082314 9.42929838686 3.44103357777 202 717"""


def clcg4(seeds, stream, count):
    for step in range(1, count + 1):
        value = 0.0
        for seed, a, m, weight in zip(seeds, MULTIPLIERS, MODULI, WEIGHTS):
            value += weight * (seed * pow(a, stream * 2**72 + step, m) % m)
            value += (value < 0) - (value >= 1)
        yield value


def lines(text, word):
    return re.findall(rf"^{word} (.*)$", text, re.M)


def figure(text, name):
    return int(re.search(rf"^\t{name} +(\d+)$", text, re.M)[1])


class RossTest(ProgramTest):
    def attempt(self, model, flags, ranks=0):
        environment = {**os.environ, **({} if ranks else ALONE)}
        return run(f"ross-{model}", flags, ranks=ranks, cwd=self.scratch, env=environment)

    def output(self, model, flags, ranks=0):
        done = self.attempt(model, flags, ranks)
        self.assertEqual(done.returncode, 0, f"{done.args}\n{done.stderr}")
        return done.stdout


class Offices(RossTest):
    def answer(self, flags, ranks=0):
        text = self.output("offices", flags, ranks)
        found = {"offices": lines(text, "office"), "log": lines(text, "log"),
                 "totals": lines(text, "totals"), "events": figure(text, "Net Events Processed")}
        self.assertEqual(len(found["offices"]), 12)
        self.assertGreater(len(found["log"]), 50)
        return found, figure(text, "Events Rolled Back")

    def assert_undone_to(self, expected, flags, ranks):
        with self.subTest(flags=flags, ranks=ranks):
            found, undone = self.answer(flags, ranks)
            self.assertEqual(found, expected)
            self.assertGreater(undone, 0)

    def test_reverse_handlers_give_one_answer_under_every_mapping(self):
        expected, _ = self.answer("--synch=1")
        handled, committed, _, finals_in_turn = map(int, expected["totals"][0].split())
        self.assertEqual([handled, committed, finals_in_turn], [expected["events"]] * 2 + [12])
        self.assert_undone_to(expected, "--synch=3 --gvt-interval=32 --batch=2 --extramem=99", 2)
        self.assert_undone_to(expected, "--mapping=round --padding=600", 3)
        # The custom mapping has other ids, and the draws that order ties go by id.
        expected, _ = self.answer("--mapping=custom --synch=1")
        self.assert_undone_to(expected, "--mapping=custom --sync=5 --padding=8", 2)

    def test_nothing_is_undone_without_reverse_handlers_or_under_synch_2(self):
        expected = self.answer("--cons-lookahead=1")
        self.assertEqual(self.answer("--cons-lookahead=1 --synch=2 --careless", 3), expected)
        self.assertEqual(self.answer("--cons-lookahead=1 --synch=3 --no-reverse", 2), expected)

    def test_threads_and_state_saving_are_there_for_the_asking(self):
        self.assertEqual(figure(self.output("offices", "--end=1"), "Threads in a PE"), 1)
        expected, _ = self.answer("--flat")
        self.assert_undone_to(expected, "--flat --threads=3", 0)
        self.assert_undone_to(expected, "--flat --careless --state-saving", 2)
        expected, _ = self.answer("--flat --mapping=custom")
        self.assert_undone_to(expected,
                              "--flat --careless --state-saving --threads=2 --mapping=custom", 2)


class Corners(RossTest):
    def test_streams_are_clcg4_and_distributions_match_ross(self):
        text = self.output("corners", "--case=draws --end=0")
        expected = list(clcg4([11111111, 22222222, 33333333, 44444444], 1, 1000))
        self.assertEqual([float.fromhex(x) for x in lines(text, "uniform")], expected)
        self.assertEqual([float.fromhex(x) for x in lines(text, "back")][:-1], expected[-2::-1])
        self.assertEqual(" ".join(lines(text, "drawn")).split(), DRAWN.split())
        self.assertEqual(figure(text, "Net Events Processed"), 0)

    def test_options_come_from_the_command_line_and_a_file(self):
        path = self.write("args", "--rng-seed1=1 --rng-seed2=2 # --count=1\n"
                                  "--rng-seed3=3\n\n  --rng-seed4=4 --case=draws")
        text = self.output("corners", f"--args-file={path} --end=0")
        self.assertEqual(float.fromhex(lines(text, "uniform")[0]), next(clcg4([1, 2, 3, 4], 1, 1)))
        text = self.output("corners", "--case=options --cou=-1 --big=5000000000 --rate=2.5 "
                                      f"--stats-path={'x' * 9000} --verbose --en=3 -- --file")
        self.assertEqual(lines(text, "options"), ["-1 5000000000 2.5 1 3 2 --file --file"])
        self.assertRegex(self.output("corners", "--help"), r"--count +a count \(default 7\)")

    def test_priorities_order_ties_and_the_summary_counts_as_ross_does(self):
        for _ in range(2):
            text = self.output("corners", "--case=priorities")
        self.assertEqual(lines(text, "got"), ["2", "1", "3", "0"])
        self.assertEqual(figure(text, "Total Events Scheduled Past End Time"), 1)
        self.assertNotIn("had ties", text)
        rows = list(csv.reader((self.scratch / "ross.csv").read_text().splitlines()))
        self.assertEqual([row[23] for row in rows], ["net_events", "4", "4"])
        self.assertEqual(len(rows[0]), len(rows[1]))

    def test_ties_of_one_priority_go_by_the_draws_that_ross_makes(self):
        seeds = [55555555, 66666666, 77777777, 88888888]
        draws = [*clcg4(seeds, 2, 10), *clcg4(seeds, 3, 10)]
        self.assertEqual(lines(self.output("corners", "--case=ties"), "got"),
                         [str(i) for i in sorted(range(20), key=draws.__getitem__)])

    def test_the_hook_and_final_handlers_see_what_they_do_in_ross(self):
        text = self.output("corners", "--case=hook")
        self.assertEqual(lines(text, "hook"), ["3.3 1 0", "13.4 1 0", "23.5 0 1"])
        self.assertEqual(lines(text, "closed"), ["0 with 0 at 19.5", "1 with 0 at 19.5"])
        self.assertEqual(lines(text, "final"), ["of PE 0"])

    def test_an_init_handler_on_any_rank_may_change_the_end_or_a_type(self):
        for ranks in [0, 2]:
            text = self.output("corners", "--case=early-end", ranks)
            self.assertEqual(lines(text, "hook"), ["3.3 1 1"])
            self.assertEqual(figure(text, "Net Events Processed"), 8)
        self.assertEqual(lines(self.output("corners", "--case=retyped"), "closed"),
                         ["0 with 0 at 19.5", "1 with 0 at 19.5"])

    def test_a_suspended_lp_waits_and_its_snapshot_is_restored(self):
        text = self.output("corners", "--synch=3", 2)
        self.assertIn("1 with 0 at 19.5", lines(text, "closed"))
        self.assertGreater(int(lines(text, "overdrafts")[0]), 0)
        self.assertGreater(figure(text, "Events Rolled Back"), 0)
        text = self.output("corners", "--synch=3 --case=overdrawn", 2)
        self.assertIn("1 with -19 at 19.5", lines(text, "closed"))

    def test_time_is_that_of_the_kp_and_follows_a_changed_event(self):
        text = self.output("corners", "--case=clocks")
        self.assertEqual(lines(text, "got"), ["0 at 1, while the other is at 0",
                                              "1 at 3, while the other is at 1",
                                              "2 at 5, while the other is at 3",
                                              "3 at 7, while the other is at 5"])
        self.assertEqual(lines(text, "dropped"), ["1"])

    def test_what_differs_from_ross_is_warned_of_by_name(self):
        for flags, part in [("--core-rng-seed1=3", "no effect without --ross-ties"),
                            ("--case=late-seed", "g_tw_rng_seed was set after tw_init"),
                            ("--case=late-trace", "g_st_ev_trace has no effect"),
                            ("--case=close", "priorities 0.5 and 0.500001 are so close"),
                            ("--case=early --ross-ties", "comes before its cause"),
                            ("--case=written", "wrote to g_tw_gvt_hook_trigger"),
                            ("--model-stats=3", "no LP has an st_model_types")]:
            with self.subTest(flags):
                done = self.attempt("corners", f"{flags} --end=4")
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assertRegex(done.stderr, rf"\Ahpsk-ross: warning: .*{part}.*\n\Z")

    def assert_fails(self, flags, status, part, ranks=0):
        with self.subTest(flags=flags):
            done = self.attempt("corners", flags, ranks)
            self.assertEqual(done.returncode, status, done.stderr)
            self.assertEqual(done.stderr.count(part), 1, done.stderr)
            self.assertNotIn("Net Events", done.stdout)

    def test_bad_flags_and_what_cannot_work_are_refused_by_name(self):
        self.assert_fails("--checkpoint=saved", 2, "--checkpoint and --restore are not", 2)
        for flags, part in [("--synch=7", "--synch must be 1 to 6"),
                            ("--synch=6 --threads=2", "--synch=6 needs one rank and one thread"),
                            ("--model-stats=5", "--model-stats must be 0 to 4"),
                            ("--model-stats=3 --vt-interval=0", "--vt-interval must be positive"),
                            (f"--model-stats=1 --stats-path={'x' * 5000}", "--stats-path is past"),
                            ("--ross-ties --core-rng-seed3=1", "give all of --core-rng-seed1"),
                            ("--event-trace=1", "--event-trace is not supported"),
                            ("--nothing=1", "no option --nothing"),
                            ("--count", "--count needs a value"),
                            ("--count=4294967296", "--count cannot be"),
                            ("--rng-seed2=5", "give all of"),
                            ("--args-file=missing", "cannot read missing")]:
            self.assert_fails(flags, 2, part)

    def test_tasks_that_mpi_has_not_joined_are_refused(self):
        foreign = {"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"}
        options = {"cwd": self.scratch, "env": {**os.environ, **ALONE, **foreign}}
        self.assert_refused(run("ross-offices", "--end=5", **options), 2,
                            "MPICH's mpiexec started 2 tasks", "--task-farm")
        self.assertIn("Net Events", run("ross-offices", "--end=5 --task-farm", **options).stdout)

    def test_separate_tasks_of_srun_run_with_a_warning(self):
        options = {"cwd": self.scratch, "env": {**os.environ, **ALONE, "SLURM_STEP_NUM_TASKS": "2"}}
        done = run("ross-offices", "--end=5", **options)
        self.assertEqual(done.returncode, 0)
        self.assertIn("Net Events", done.stdout)
        self.assertIn("warning: srun started 2 tasks", done.stderr)
        self.assertNotIn("srun", run("ross-offices", "--end=5 --task-farm", **options).stderr)

    def test_faults_of_the_model_are_named(self):
        self.assert_fails("--case=past", 1, "the delay is negative", 2)
        for case, part in [("nobody", "no such LP"), ("twice", "sent an event twice"),
                           ("queue", "tw_pq_dequeue is not supported"), ("error", ": 100% wrong"),
                           ("stuck", "at time 3.3 has asked 1000 times"),
                           ("grown", "g_tw_msg_sz was raised"),
                           ("same-gid", "two LPs have the gid 0")]:
            self.assert_fails(f"--case={case}", 1, part)


if __name__ == "__main__":
    main()

"""The order of ties, the GVT hook, samples and the checks of reversing, on the thicket model."""
import hashlib
import re
import struct

from ross_test import RossTest, figure, lines, main

SEEDS = "--core-rng-seed1=5 --core-rng-seed2=6 --core-rng-seed3=7 --core-rng-seed4=8"

# Flags; a parallel layout; and the last line and a hash of all that sequential ROSS 8.1.1 prints.
ON_ROSS = [
    ("", "--threads=3 --state-saving", 0, "60 0 4802 7d4f3ac5df5eadbb", "7a56828bd9af"),
    (f"--priorities --signs {SEEDS}", "", 3, "60 0 4828 8fd3d3b05a434d10", "1b0dfcc33e8a"),
    ("--priorities --signs --keeps --trigger=at --prunes --new-end=80", "", 2,
     "80 0 6104 ae6ab87ce50d1d28", "2407586b5e66"),
    ("--trigger=now --prunes --commits=0", "--threads=2", 0, "60 0 4152 5fb0de3b727217ce",
     "9870e39afb55"),
    ("--trigger=event --new-end=31", "", 2, "31 0 2438 68d4195d56a274cb", "99c93ca85dc9"),
    ("--new-end=5", "", 2, "5 0 1671 507c20af8ef11687", "772208655aa7")]
WITHOUT_ZERO_OFFSETS = "60 0 1430 8d4e09a11e52e01a"
TIES = "Event Ties Detected in PE Queues"


def story(text):
    return "".join(re.findall(r"^(?:hook|answer) .*\n", text, re.M))


class ThicketTest(RossTest):
    def thicket(self, flags, ranks=0):
        return self.output("thicket", flags, ranks)

    def undone(self, flags, ranks=0):
        text = self.thicket(flags, ranks)
        self.assertGreater(figure(text, "Events Rolled Back"), 0)
        return text


class Order(ThicketTest):
    def test_with_its_ties_every_layout_prints_what_ross_does(self):
        for flags, layout, ranks, answer, digest in ON_ROSS:
            with self.subTest(flags):
                alone = self.thicket(f"--ross-ties {flags}")
                self.assertEqual(lines(alone, "answer"), [answer])
                self.assertEqual(hashlib.sha256(story(alone).encode()).hexdigest()[:12], digest)
                self.assertNotIn("had ties", alone)
                shared = self.undone(f"--ross-ties {flags} {layout}", ranks)
                self.assertEqual(story(shared), story(alone))
                for text in [alone, shared]:
                    self.assertEqual(figure(text, "Net Events Processed"), int(answer.split()[2]))

    def test_a_conservative_run_has_the_same_order_and_finds_the_least_offset(self):
        text = self.thicket("--ross-ties --at-once=0 --synch=2", 2)
        self.assertEqual(lines(text, "answer"), [WITHOUT_ZERO_OFFSETS])
        self.assertRegex(text, r"Minimum TS Offset Detected in Conservative Mode +1\.0+\n")

    def test_without_them_every_layout_agrees_and_the_summary_says_so(self):
        for flags in ["--priorities --keeps --trigger=at --prunes --new-end=80", "--trigger=now"]:
            alone, shared = self.thicket(flags), self.undone(flags, 2)
            self.assertGreater(len(lines(alone, "hook")), 5)
            self.assertEqual(story(shared), story(alone))
            self.assertEqual(lines(shared, "counted"), [str(figure(alone, "Net Events Processed"))])
            self.assertGreater(figure(alone, TIES), 1000)
            self.assertEqual(figure(shared, TIES), figure(alone, TIES))
            self.assertRegex(alone, rf"had ties: {figure(alone, TIES)} of .*\n.*--ross-ties")
        row = (self.scratch / "ross.csv").read_text().split("\n")[-2].split(",")
        self.assertEqual([row[12], row[-1]], [str(figure(alone, TIES)), "thicket"])


class Rounds(ThicketTest):
    def test_speculation_stays_within_the_limit(self):
        free = self.undone("--at-once=0", 2)
        held = self.thicket("--at-once=0 --max-opt-lookahead=2", 2)
        self.assertEqual(story(held), story(free))
        self.assertLess(float(lines(held, "farthest")[0]), 2)
        self.assertGreater(float(lines(free, "farthest")[0]), 2)

    def test_a_run_with_one_kp_is_told_that_lps_roll_back_alone(self):
        self.assertIn("rolls back each LP by itself",
                      self.attempt("thicket", "--nkp=1 --threads=2 --end=3").stderr)

    def test_a_hook_after_an_end_that_was_brought_forward_is_past_it(self):
        text = self.thicket("--ross-ties --trigger=event --new-end=25.1")
        self.assertEqual([call.split()[:2] for call in lines(text, "hook")], [["25.25", "1"]])

    def test_a_hook_by_rounds_comes_at_the_same_times_on_every_parallel_layout(self):
        text = self.undone("--trigger=every", 2)
        calls = [line.split() for line in lines(text, "hook")]
        self.assertIn(len(calls), range(4, 20))  # 4,800 events, and 512 for each on average
        self.assertEqual([call[1] for call in calls], ["0"] * (len(calls) - 1) + ["1"])
        self.assertEqual(story(self.thicket("--trigger=every --threads=3")), story(text))
        alone = self.attempt("thicket", "--trigger=every")
        self.assertIn("tw_trigger_gvt_hook_every does nothing in a sequential run", alone.stderr)
        self.assertEqual(story(alone.stdout), story(text).splitlines(True)[-1])


class Samples(ThicketTest):
    def records(self, folder, name, layout):
        data = (self.scratch / folder / f"ross-stats-{name}.bin").read_bytes()
        return list(struct.iter_unpack(layout, data))

    def test_samples_by_time_are_those_of_the_hook_and_change_nothing(self):
        hooked = self.thicket("--trigger=at")
        expected = [(float(call.split()[0]), float(call.split()[2]))
                    for call in lines(hooked, "hook")[:3]]
        for folder, ranks in [("one", 0), ("two", 2)]:
            text = self.thicket("--model-stats=3 --vt-interval=12.5 --vt-samp-end=37.5 "
                                f"--stats-path={folder}", ranks)
            self.assertEqual(lines(text, "answer"), lines(hooked, "answer"))
            found = self.records(folder, "analysis-lps", "=QQQddiidd")
            self.assertEqual([(r[0], r[2], r[3], r[5:7], r[8]) for r in found],
                             [(lp, lp // 12 if ranks else 0, time, (16, 3), time)
                              for time, _ in expected for lp in range(24)])
            self.assertEqual([(time, sum(r[7] for r in found if r[3] == time))
                              for time, _ in expected], expected)

    def test_samples_by_rounds_and_by_the_clock_see_only_what_has_committed(self):
        (self.scratch / "stats-output").mkdir()
        text = self.undone("--model-stats=4 --num-gvt=1 --rt-interval=0 --end=20", 2)
        self.assertEqual(lines(text, "answer"), lines(self.thicket("--end=20"), "answer"))
        [folder] = self.scratch.glob("stats-output-*")
        found = self.records(folder, "model", "=iiddIIIfiIQ")
        self.assertEqual({(r[0], r[1], r[8], r[9]) for r in found}, {(3, 24, 1, 8), (3, 24, 2, 8)})
        for lp in range(24):
            counts = [r[10] for r in found if r[6] == lp]
            self.assertEqual((counts[0], counts, len(counts)), (0, sorted(counts), len(found) / 24))
        self.assertTrue(all(r[2] <= r[7] for r in found))

    def test_a_folder_that_cannot_be_made_is_named(self):
        done = self.attempt("thicket", "--model-stats=3 --stats-path=no/such")
        self.assertEqual(done.returncode, 1)
        self.assertIn("cannot write no/such", done.stderr)


class Checks(ThicketTest):
    def test_synch_6_runs_each_event_twice_to_the_same_answer(self):
        flags, _, _, answer, _ = ON_ROSS[3]
        text = self.thicket(f"--synch=6 --ross-ties {flags}")
        self.assertEqual(lines(text, "answer"), [answer])
        events = int(answer.split()[2])
        self.assertEqual([figure(text, name) for name in [
            "Total Events Processed", "Events Rolled Back", "Net Events Processed"]],
            [2 * events, events, events])

    def test_synch_6_names_the_first_event_that_is_not_undone(self):
        for flags, part in [
                ("--fault=state", "LP 7 at time 5: the reverse handler left byte 8 of the state"),
                ("--fault=stream", "LP 7 at time 5: the reverse handler left random stream 0"),
                ("--fault=hook --trigger=now", "did not call tw_trigger_gvt_hook_now_rev"),
                ("--fault=state --compares", "the state different, by the model's check_lps")]:
            with self.subTest(flags):
                done = self.attempt("thicket", f"--synch=6 {flags}")
                self.assertEqual(done.returncode, 1)
                self.assertIn(part, done.stderr)
                self.assertIn("The state that was found", done.stderr)

    def test_synch_4_reverses_all_that_it_ran(self):
        text = self.thicket("--synch=4")
        self.assertEqual(lines(text, "answer"), [f"60 0 0 {sum(range(24)):016x}"])
        self.assertIn(figure(text, "Events Rolled Back"), range(900, 1040))
        self.assertEqual(figure(text, "Net Events Processed"), 0)
        self.assertNotEqual(lines(self.thicket("--synch=4 --fault=state"), "answer"),
                            lines(text, "answer"))


if __name__ == "__main__":
    main()

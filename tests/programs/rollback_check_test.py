"""--check-rollback: what it names, what it excuses, what it samples and what it warns of."""
import re

from programs import ProgramTest, main, run

SEND = "send 2 (of kind 7 to LP 0)"
DIFFERENCES = {
    "receiver": [SEND, "another receiver the second time: LP 1"],
    "kind": [SEND, "another kind the second time: 8"],
    "time": [SEND, "another time the second time: 1004, not 1003"],
    "size": [SEND, "4 bytes, not 8"],
    "priority": [SEND, "another priority"],
    "payload": [f"byte 5 of the payload of its {SEND}", "0x00 the first time and 0x01", "padding"],
    "once": [f"byte 5 of the payload of its {SEND}"],
    "extra": ["send 3 (of kind 9 to LP 0) only the second time"],
    "state": ["byte 6 of its state", "padding"],
    "block": ["byte 42 of a block of 100 bytes"],
    "allocation": ["other blocks from hpsk_malloc"],
    "output": ["output to stream 0 differed at byte 4"],
    "draws": ["other random numbers"],
    "cancel": ["cancelled other events"],
    "stop": ["hpsk_stop in only one"],
    "failure": ["failed only the second time", "seen before"],
    "reverse": ["reverse handler did not restore the state: byte 2 was 0x00 and is 0x09"],
    "padding-and-payload": ["byte 16 of its state"]}


def checked(quirk, *flags):
    return run("unsteady", "--check-rollback --quirk", quirk, *flags)


class RollbackCheck(ProgramTest):
    def repeats(self, quirk, end):
        """How many more times handlers ran than there were events."""
        summary = self.summary("unsteady", f"--check-rollback --quirk {quirk} --end {end}")
        return summary["results"]["runs"] - summary["events_committed"]

    def test_it_names_what_differed(self):
        for quirk, parts in DIFFERENCES.items():
            with self.subTest(quirk):
                self.assert_refused(checked(quirk), 3, "LP 1 (node) at time 3", *parts)

    def test_padding_passes_with_no_further_runs(self):
        self.assertEqual(self.repeats("padding", 101), 200)

    def test_padding_beyond_the_wiped_stack_passes(self):
        self.assertGreater(self.repeats("deep-padding", 101), 200)

    def test_a_large_lp_is_checked_in_full_in_a_short_run(self):
        for quirk in ["heap", "table"]:
            self.assertEqual(self.repeats(quirk, 501), 1000)

    def test_a_growing_lp_is_sampled_and_a_small_one_is_not(self):
        """LP 1 grows by about 1 KiB an event, so its quota is spent after some 700 of them."""
        for quirk in ["heap", "table"]:
            self.assertIn(self.repeats(quirk, 4001) - 4000, range(650, 800))
        left_out = re.search(r"events not undone +(\d+)", checked("heap", "--end 4001").stdout)
        self.assertEqual(int(left_out[1]), 8000 - self.repeats("heap", 4001))

    def test_faults_are_still_found_once_events_are_sampled(self):
        self.assert_refused(checked("late", "--end 20000"), 3, "byte 0 of its state")
        self.assert_refused(checked("late-rand", "--end 2000"), 3, "at time 1000", "calls rand")

    def test_bad_parameters_keep_their_values_and_get_one_warning_a_call(self):
        flags = "--quirk parameters --end 3 --json --output"
        output = self.scratch / "output"
        for check, warnings in [("--sync sequential", []), ("--check-rollback", [
                "hpsk_integer .* not 0", "hpsk_exponential .* not -2", "hpsk_normal .* 0 and -1"])]:
            done = run("unsteady", flags, output, check)
            self.assertEqual(done.returncode, 0, done.stderr)
            lines = "".join(f".*warning: LP 1 at time 1: {text}\n" for text in warnings)
            self.assertRegex(done.stderr, rf"\A{lines}\Z")
            self.assertEqual(output.read_text().splitlines()[0],
                             "3.2295921583906537 -0.28655721055106903 0 1 inf")

    def test_good_parameters_get_no_warning(self):
        done = run("random", "--rich --endless --number 3 --check-rollback")
        self.assertEqual((done.returncode, done.stderr), (0, ""))


if __name__ == "__main__":
    main()

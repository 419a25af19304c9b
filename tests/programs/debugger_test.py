"""With --contain-faults off, a debugger stops where a handler fails. Nothing else changes."""
import shutil
import unittest

from programs import BUILD, ProgramTest, command, execute, main, run

SANITIZED = "HPSK_SANITIZE:STRING=\n" not in (BUILD / "CMakeCache.txt").read_text()
DEBUGGING = "--sync sequential --contain-faults off"

# What each mistake's stack shows, from the innermost frame out.
FRAMES = {"throw": "__cxa_throw.*go_wrong", "throw-int": "__cxa_throw.*go_wrong",
          "short": "hpsk_send.*go_wrong|fail_send.*go_wrong", "fail": "hpsk_fail.*go_wrong"}


def debug(flags, *steps):
    return execute(["gdb", "-nx", "-batch", *(word for step in steps for word in ["-ex", step]),
                    "--args", *command("cpp-mistakes", "--quiet", flags)])


class Alone(ProgramTest):
    def test_the_status_and_message_are_those_of_a_contained_run(self):
        for mistake in FRAMES:
            done = run("cpp-mistakes", DEBUGGING, "--mistake", mistake)
            self.assert_refused(done, 1, "LP 3 (holder) at time 7")
            self.assertEqual(done.stderr, run("cpp-mistakes", "--quiet --mistake", mistake).stderr)


@unittest.skipIf(SANITIZED or not shutil.which("gdb"), "needs gdb and a plain build")
class Debugged(ProgramTest):
    def test_it_stops_in_the_handler_and_can_go_on_to_the_message(self):
        for mistake, frames in FRAMES.items():
            with self.subTest(mistake):
                done = debug(f"{DEBUGGING} --mistake {mistake}", "run", "bt", "cont", "cont")
                self.assertRegex(done.stdout, rf"(?s)SIGTRAP.*({frames}).*exited with code 01")
                self.assertIn("LP 3 (holder) at time 7", done.stderr)

    def test_an_exception_that_the_handler_catches_does_not_stop_it(self):
        self.assertIn("exited normally", debug(f"{DEBUGGING} --mistake caught", "run").stdout)

    def test_a_contained_run_does_not_stop(self):
        self.assertIn("exited with code 01", debug("--mistake throw", "run").stdout)

    def test_a_tracer_that_passes_the_signal_on_does_no_harm(self):
        done = debug(f"{DEBUGGING} --mistake fail", "run", "signal SIGTRAP")
        self.assertIn("exited with code 01", done.stdout)


if __name__ == "__main__":
    main()

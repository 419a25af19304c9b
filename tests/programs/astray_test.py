"""Correct models that speculation leads astray, or that only seem stuck. The tests hold what
docs/faults.md promises."""
import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

from programs import ProgramTest, answer, command, main, run

WAITING = {**os.environ, "WAIT": "1"}
FAULTS = ("strcpy strncat strcasecmp strspn strdup strcoll atoi strtod mbstowcs inet_pton strftime "
          "getenv qsort snprintf vsnprintf sscanf trap breakpoint err errx error error_at_line")
PRINTS = ("printf dprintf fputs_unlocked fwrite_unlocked putchar_unlocked wprintf write writev "
          "warnx error-0 psignal")
BUILDS = ["astray", "astray-hardened"]


def parallel(threads=2):
    return f"--threads {threads} --sync optimistic --balance off"


class Astray(ProgramTest):
    def outcome(self, program, *flags, **options):
        """What it printed and answered, and then how many handlers it entered and completed."""
        done = run(program, *flags, "--json --quiet", **options)
        self.assertEqual(done.returncode, 0, f"{done.args}\n{done.stderr}")
        text, brace, rest = done.stdout.partition("{")
        summary, end = json.JSONDecoder().raw_decode(brace + rest)
        return (text, done.stderr, answer(summary)), [*map(int, rest[end - 1:].split())]

    def assert_undone(self, program, *flags):
        expected, _ = self.outcome(program, *flags, "--sync sequential")
        actual, (entered, _) = self.outcome(program, *flags, parallel(), env=WAITING)
        self.assertEqual(actual, expected)
        self.assertGreater(entered, 1)
        return expected

    def test_a_fault_in_a_function_without_a_lock_is_undone_in_silence(self):
        for program in BUILDS:
            for call in FAULTS.split():
                with self.subTest(f"{program} {call}"):
                    self.assertEqual(self.assert_undone(program, "--call", call)[:2], ("", ""))

    def test_a_hardened_builds_checks_are_undone(self):
        for call in ["memcpy-long", "strcpy-long", "smash"]:
            with self.subTest(call):
                self.assert_undone("astray-hardened", "--call", call)
        expected, _ = self.outcome("astray-hardened", "--call sprintf-long --sync sequential")
        actual, _ = self.outcome("astray-hardened", "--call sprintf-long", parallel(), env=WAITING)
        self.assertEqual(actual[2], expected[2])
        self.assertIn("buffer overflow detected", actual[1])

    def test_the_fortify_level_stays(self):
        done = run("astray-hardened", "--call percent-n --threads 1", cwd=self.scratch)
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("%n in writable segment", done.stderr)

    def test_the_err_family_fails_the_run_when_it_commits(self):
        for call in ["err", "errx", "error", "error_at_line"]:
            done = run("astray", "--story nameless --quiet --call", call, parallel(), env=WAITING)
            self.assertEqual(done.returncode, 1)
            self.assertEqual(done.stderr.count("no name"), 1)
            self.assertRegex(done.stderr, r"LP 1 \(lp\) at time 2: the handler called err")

    def test_a_fault_in_a_function_with_a_lock_names_the_lp_and_ends_the_process(self):
        done = run("astray", "--call fclose", parallel(), env=WAITING, cwd=self.scratch)
        self.assertEqual(done.returncode, -signal.SIGSEGV)
        self.assertRegex(done.stderr, r"LP 1 \(lp\) at time 2, .* may hold a lock\n")

    def test_only_committed_text_is_printed(self):
        for program in BUILDS:
            for call in PRINTS.split():
                with self.subTest(f"{program} {call}"):
                    out, err, _ = self.assert_undone(program, "--call", call)
                    self.assertRegex(out + err, r"\br(ight)?\n")

    def test_another_librarys_buffer_is_let_through_and_nothing_is_lost(self):
        for call in ["foreign-write", "foreign-fwrite"]:
            (text, _, _), _ = self.outcome("astray", "--call", call, parallel(), env=WAITING)
            self.assertEqual(text.replace("wrong\n", ""), "committed\nright\n")

    def assert_same_text(self, *flags):
        expected = run("astray-streams", "--quiet", *flags, "--sync sequential")
        actual = run("astray-streams", "--quiet", *flags, parallel(), env=WAITING)
        self.assertEqual((expected.returncode, actual.returncode), (0, 42), actual.stderr)
        self.assertRegex(actual.stdout + actual.stderr, r"value(  42|\+)")
        self.assertEqual((actual.stdout, actual.stderr), (expected.stdout, expected.stderr))

    def test_only_committed_text_passes_the_cxx_streams(self):
        for way in ["plain", "flushed", "log", "wide", "shared-buffer", "iterator"]:
            for where in ["never", "main", "init"][:2 if way == "shared-buffer" else 3]:
                with self.subTest(f"{way} {where}"):
                    self.assert_same_text("--way", way, "--unsynchronise", where)

    def test_what_goes_wrong_only_in_cxx_is_undone(self):
        for mishap in ["bad-alloc", "noexcept", "throw-once", "print-once", "loop"]:
            with self.subTest(mishap):
                self.assert_same_text("--mishap", mishap)

    def test_a_speculative_write_just_before_the_state_is_undone(self):
        self.assert_undone("astray", "--story underrun")
        self.assert_undone("astray", "--story underrun --call atoi")

    def test_a_write_that_crashes_the_kernel_names_the_last_lp(self):
        done = run("astray", "--story wild", parallel(), env=WAITING, cwd=self.scratch)
        self.assertEqual(done.returncode, -signal.SIGSEGV)
        self.assertRegex(done.stderr, r"outside its LP's state.* LP 1 \(lp\) at time")

    def test_a_loop_is_left_but_a_handler_with_a_lock_thread_or_memory_is_not(self):
        def counts(program):
            return self.outcome(program, "--story slow", parallel(11), env=WAITING)[1]
        with ThreadPoolExecutor() as pool:
            self.assertEqual([*pool.map(counts, BUILDS)], [[11, 10]] * 2)

    def test_a_handler_that_proved_honest_is_not_interrupted_again(self):
        _, counts = self.outcome("astray", "--story honest", parallel(), env=WAITING)
        self.assertEqual(counts, [3, 2])

    def test_any_number_of_endless_loops_costs_few_interruptions(self):
        flags = "--story endless --lps 1000"
        expected, (events, _) = self.outcome("astray", flags, "--sync sequential")
        actual, (entered, completed) = self.outcome("astray", flags, parallel(), env=WAITING)
        self.assertEqual((actual, completed), (expected, events))
        self.assertIn(entered - completed, range(1, 9))

    def test_a_handler_that_cannot_be_left_is_named_with_the_reason(self):
        with subprocess.Popen(command("astray", "--story stuck --progress", parallel()), text=True,
                              stderr=subprocess.PIPE, env=WAITING) as job:
            line = next(line for line in job.stderr if "has been running" in line)
            job.kill()
        self.assertRegex(line, "LP 1 at time 2 .* because it has called foreign_lock")


if __name__ == "__main__":
    main()

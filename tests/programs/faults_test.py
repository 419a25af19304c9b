"""Handlers that crash, exit, hang or use the C library's state, in events that commit."""
import os
import resource
import shutil
import signal
import unittest

from programs import BUILD, EMULATOR, ProgramTest, command, execute, launch, main, run

SANITIZED = "HPSK_SANITIZE:STRING=\n" not in (BUILD / "CMakeCache.txt").read_text()
CAN_DEBUG = shutil.which("gdb") and not SANITIZED and not EMULATOR
IS_X86 = os.uname().machine == "x86_64" and not EMULATOR
CAUSES = {"assert": "the assertion `kind != FAULT_ASSERT` failed at", "abort": "called abort",
          "exit": "called exit(0)", "address": "bad address", "copy": "bad address",
          "payload": "bad address", "format": "bad address", "call": "bad address",
          "division": "divided by zero" if IS_X86 else "trap",
          "throw": "type std::out_of_range was not caught: no fifth element",
          "recursion": "the stack overflowed"}
LAYOUTS = ["--sync sequential", "--threads 1", "--threads 2", "--threads 3 --sync optimistic"]


class Faults(ProgramTest):
    def test_a_fault_that_commits_ends_the_run_alike_everywhere(self):
        expected = "".join(f"{lp} {time}\n" for time in range(1, 8) for lp in range(4))
        for fault, cause in CAUSES.items():
            runs = [run("mishaps", "--quiet --mishap fault --fault", fault, layout, "--output",
                        self.scratch / str(number))
                    for number, layout in enumerate(LAYOUTS)]
            for number, done in enumerate(runs):
                with self.subTest(f"{fault} {LAYOUTS[number]}"):
                    self.assert_refused(done, 1, "LP 3 (walker) at time 7", cause, "debugger")
                    self.assertEqual(done.stderr, runs[0].stderr)
                    self.assertEqual((self.scratch / str(number)).read_text(), expected)

    def test_its_own_messages_come_once(self):
        done = run("mishaps", "--quiet --mishap fault --fault shout --threads 4 --sync optimistic")
        self.assertEqual((done.returncode, done.stdout), (1, "impossible\n"))
        self.assertEqual(done.stderr.count("impossible"), 2)
        done = run("mishaps", "--quiet --mishap printf --threads 4 --sync optimistic --end 12")
        self.assertEqual(done.stdout.split(), ["7", "8", "9", "10", "11"])

    def test_a_handler_that_holds_a_lock_is_not_left(self):
        for fault in ["address", "exit", "abort"]:
            done = run("mishaps", "--threads 1 --mishap locked --fault", fault, cwd=self.scratch)
            self.assertNotEqual(done.returncode, 0)
            self.assertRegex(done.stderr, r"LP 3 \(walker\) at time 7.* because it holds a lock")

    @unittest.skipUnless(CAN_DEBUG, "needs gdb and a plain build")
    def test_the_advice_brings_a_debugger_there(self):
        flags = "--mishap fault --fault assert --sync sequential --contain-faults off"
        done = execute(["gdb", "-nx", "-batch", "-ex", "run", "-ex", "bt", "--args"]
                       + command("mishaps", flags))
        self.assertRegex(done.stdout, r"(?s)SIGABRT.*commit_fault")

    @unittest.skipUnless(CAN_DEBUG, "needs gdb and a plain build")
    def test_speculative_faults_are_contained_under_a_debugger(self):
        hits = self.scratch / "hits"
        flags = "--endless --faulty --number 16 --threads 3 --sync optimistic --jitter 50"
        done = execute(["gdb", "-nx", "-batch", "-ex", "handle SIGSEGV SIGFPE nostop noprint",
                        "-ex", "run", "--args"] + command("random", flags),
                       env={**os.environ, "HPSK_HITS": str(hits)})
        self.assertIn("exited normally", done.stdout)
        self.assertGreater(sum(map(int, hits.read_text().split())), 0)

    def test_a_slow_handler_is_named_in_progress_and_at_a_signal(self):
        with launch("mishaps", "--mishap slow --threads 2 --progress") as job:
            self.addCleanup(job.kill)
            slow = "a handler of LP 3 at time 7 has been running for"
            self.assertIn("efficiency", next(line for line in job.stderr if slow in line))
            job.send_signal(signal.SIGINT)
            self.assertIn(slow, next(line for line in job.stderr if "another signal" in line))
            job.kill()

    @unittest.skipIf(SANITIZED, "sanitizers need addresses that an unlimited stack takes")
    def test_a_workers_stack_is_as_large_as_the_main_threads(self):
        for limit in [40 << 20, resource.getrlimit(resource.RLIMIT_STACK)[1]]:
            def set_limit():
                resource.setrlimit(resource.RLIMIT_STACK, (limit, limit))
            self.summary("mishaps", "--mishap deep --threads 2 --end 8", preexec_fn=set_limit)

    def test_the_rollback_check_names_the_c_librarys_state(self):
        for mishap, names in [("malloc", ["from malloc", "use hpsk_malloc"]),
                              ("table", ["from malloc", "use hpsk_malloc"]),
                              ("rand", ["calls rand", "use hpsk_uniform"]),
                              ("printf", ["calls printf", "use hpsk_printf"])]:
            done = run("mishaps", "--check-rollback --mishap", mishap)
            self.assertEqual(done.returncode, 3, done.stderr)
            for name in ["LP 3 (walker) at time 7", *names]:
                self.assertIn(name, done.stderr)

    def test_a_coarse_clock_gets_one_warning(self):
        done = run("mishaps", "--mishap coarse --end 3000000000000100")
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, r"\A.*clock is too coarse.* steps of 0.5;.*\n\Z")
        self.assertEqual(run("phold", "--lookahead 0 --end 20").stderr, "")


if __name__ == "__main__":
    main()

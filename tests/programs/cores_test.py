"""Many threads in virtual time, with tuning on, give the sequential answer."""
import json
import unittest

from programs import BUILD, ProgramTest, answer, command, execute, main, run


@unittest.skipUnless((BUILD / "bin" / "hpsk-virtual-phold").exists(), "built without virtual cores")
class Cores(ProgramTest):
    def rehearse(self, model, layout, delay=250):
        report = self.scratch / "report"
        done = execute(["env", f"HPSK_LINE_NS={delay}", f"HPSK_CORES_REPORT={report}",
                        f"HPSK_CORES_SLEEP={self.scratch / 'sleep'}",
                        *command("virtual-phold", model, layout, "--json --quiet")])
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        summary = json.loads(done.stdout)
        expected = json.loads(run("phold", model, "--sync sequential --json --quiet").stdout)
        self.assertEqual(answer(summary), answer(expected))
        return summary, [float(line) for line in report.read_text().split()]

    def parked(self):
        """The threads that slept through most of the last rehearsal."""
        return sum(float(share) > 0.5 for share in (self.scratch / "sleep").read_text().split())

    def test_speculation_on_8_to_128_threads(self):
        for threads in [8, 64, 128]:
            summary, _ = self.rehearse("--lps 1000 --lookahead 0 --end 5",
                                       f"--threads {threads} --sync optimistic")
            self.assertEqual(summary["threads"], threads)
            self.assertGreater(summary["events_rolled_back"], 0)

    def test_threads_that_cannot_be_used_are_parked(self):
        model = "--lps 64 --population 1 --lookahead 0.01 --remote 1"
        summary, _ = self.rehearse(f"{model} --end 30000", "--threads 32")
        self.assertGreater(summary["lps_migrated"], 0)
        self.assertGreaterEqual(self.parked(), 16)
        # Threads that are merely idle do not pass for parked ones.
        self.rehearse(f"{model} --end 300", "--threads 32 --balance off")
        self.assertLess(self.parked(), 16)

    def test_threads_without_an_lp_are_parked(self):
        for sync in ["conservative", "optimistic"]:
            self.rehearse("--lps 5 --population 200 --remote 1 --end 3000",
                          f"--threads 32 --sync {sync}")
            self.assertGreaterEqual(self.parked(), 32 - 5)

    def test_cache_lines_cost_what_is_stated(self):
        model, layout = "--lps 200 --end 20", "--threads 8 --sync conservative --balance off"
        _, (computing, lines, _) = self.rehearse(model, layout, 0)
        self.assertGreater(computing, 0)
        self.assertEqual(lines, 0)
        # Each thread fetches each round's result, and virtual seconds take no real ones.
        summary, (_, lines, _) = self.rehearse(model, layout, 1e6)
        self.assertGreater(lines, 8 * 1e-3 * 19)
        self.assertGreater(summary["run_seconds"], 1e-3 * 19)


if __name__ == "__main__":
    main()

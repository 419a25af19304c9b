"""--replications across ranks."""
import json
import os
import signal
from pathlib import Path

from programs import launch, main, run
from replications_test import NETWORK, ReplicationsTest, figures


class Ranks(ReplicationsTest):
    def test_ranks_change_no_bit(self):
        for count, ranks in [(7, 2), (2, 3)]:
            flags = NETWORK, "--replications", count, self.with_table
            alone = figures(self.summary("qnet", *flags, "--threads 1")), self.rows()
            self.table.unlink()
            summary = self.summary("qnet", *flags, "--threads 2", ranks=ranks)
            self.assertEqual((figures(summary), self.rows()), alone)
            self.assertEqual(summary["ranks"], ranks)

    def test_a_count_that_one_rank_never_sees_is_0_there(self):
        summary = self.summary("seeded", "--replications 4 --deed rare --from 1 --threads 1",
                               self.with_table, ranks=2)
        self.assertEqual(summary["results"]["lost"], 0.75)
        self.assertEqual([row["lost"] for row in self.rows()], ["0", "3", "0", "0"])

    def test_a_failure_ends_later_seeds_on_all_ranks(self):
        done = run("seeded", "--replications 9 --deed fail --from 3 --threads 1 --quiet",
                   self.with_table, ranks=2)
        self.assert_refused(done, 1, "seed 3: ", "as planned")
        self.assertEqual(self.seeds(), [0, 1, 2])

    def signal_one_rank(self, job):
        rank = job.pid
        while Path(f"/proc/{rank}/comm").read_text() != "hpsk-seeded\n":
            rank = int(Path(f"/proc/{rank}/task/{rank}/children").read_text().split()[-1])
        os.kill(rank, signal.SIGTERM)

    def test_a_hung_seed_on_another_rank_is_named(self):
        job = self.enterContext(launch("seeded", "--replications 9 --deed hang --from 1",
                                       "--threads 1 --quiet", self.with_table, ranks=2))
        self.addCleanup(job.terminate)
        self.assertEqual({job.stderr.readline() for _ in range(2)}, {"hanging\n", "past it\n"})
        self.signal_one_rank(job)
        self.assertIn("seed 1 did not stop", job.stderr.read())
        self.assertNotEqual(job.wait(), 0)
        self.assertIn(self.seeds()[:2], [[0, 2], [0, 3]])  # 2 may have been queued behind 1

    def test_a_signal_to_one_rank_ends_all(self):
        job = self.enterContext(launch("seeded", "--replications 9 --deed endless --from 2",
                                       "--threads 1 --json --quiet", ranks=2))
        self.addCleanup(job.terminate)
        self.assertEqual([job.stderr.readline() for _ in range(2)], ["endless\n"] * 2)
        self.signal_one_rank(job)
        summary = json.loads(job.stdout.readline())
        self.assertEqual((summary["end_reason"], summary["replications_finished"]), ("signal", 2))
        self.assertNotEqual(job.wait(), 0)


if __name__ == "__main__":
    main()

"""--sweep across ranks."""
import os
import signal
from pathlib import Path

from programs import TIMEOUT, main, run
from sweep_test import GRID, NETWORK, SweepTest, outcome


class Ranks(SweepTest):
    ranks = 2

    def test_ranks_change_no_bit(self):
        found = [(outcome(self.summary("qnet", NETWORK, GRID, self.with_table, "--threads 2",
                                       ranks=ranks)), self.table.read_bytes()) for ranks in [0, 3]]
        self.assertEqual(found[0], found[1])

    def test_no_run_waits_behind_a_slow_one(self):
        job = self.held_up(f"--sweep from=0:99 --await {self.gate} --threads 1", self.with_table,
                           rows=99)
        self.gate.touch()
        job.communicate(timeout=TIMEOUT)  # the summary may fill a pipe
        self.assertEqual((job.returncode, len(self.rows())), (0, 100))

    def test_timed_runs_and_refusals(self):
        self.summary("phold", "--lps 20 --end 9 --sweep threads=1,2", self.with_table, ranks=2)
        self.assertEqual([row["threads"] for row in self.rows()], ["1", "2"])
        self.assert_refused(run("seeded", "--sweep deed=nothing,refuse --threads 1 --quiet",
                                ranks=2), 2, "deed=refuse")

    def kill(self, job):
        rank = job.pid
        while Path(f"/proc/{rank}/comm").read_text() != "hpsk-seeded\n":
            rank = int(Path(f"/proc/{rank}/task/{rank}/children").read_text().split()[0])
        os.kill(rank, signal.SIGKILL)

    def test_a_killed_study_ends_as_an_unbroken_one(self):
        self.check_going_on()


if __name__ == "__main__":
    main()

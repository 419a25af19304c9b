"""Percentiles, and draws made in `configure`, across ranks and checkpoints."""
from programs import ProgramTest, answer, main

PROGRAM = "example-downloads"


class Percentiles(ProgramTest):
    def test_ranks_and_a_checkpoint_change_no_bit(self):
        expected = answer(self.summary(PROGRAM, "--end 60 --sync sequential"))
        self.assertGreater(expected["results"]["download"]["count"], 1000)
        self.assertGreater(expected["results"]["wait"]["p99"], expected["results"]["wait"]["p90"])
        path = self.scratch / "checkpoint"
        self.summary(PROGRAM, "--end 30 --threads 1 --checkpoint", path, ranks=3)
        resumed = self.summary(PROGRAM, "--end 60 --threads 2 --restore", path, ranks=2)
        self.assertEqual(answer(resumed), expected)


if __name__ == "__main__":
    main()

"""hpsk-fabric across ranks."""
import random

from fabric_test import PROTOCOLS, SAMPLE, FabricTest
from goal_oracle import random_schedule, text_of
from programs import main


class Ranks(FabricTest):
    def test_one_answer_on_ranks_and_across_a_checkpoint(self):
        saved = self.scratch / "saved"
        job = self.write("t.goal", text_of(random_schedule(random.Random(1), 16, 400, 30000)))
        paced = ["--hosts 16 --generate incast --flow-size 60000 --congestion hpcc --buffer 200K"]
        loads = [SAMPLE, ["--hosts 54 --flow-size 400000"], ["--goal", job], paced]
        for protocol, traffic in zip([*PROTOCOLS, "spray", "roce"], loads):
            flags = [*traffic, "--protocol", protocol]
            expected = self.outcome(*flags, "--sync sequential")
            self.outcome(*flags, "--threads 1 --end 50 --checkpoint", saved, ranks=3)
            restored = self.outcome(*flags, "--threads 2 --restore", saved, ranks=2)
            self.assertEqual(restored, expected)
            self.assertGreater(self.last["events_between_ranks"], 0)


if __name__ == "__main__":
    main()

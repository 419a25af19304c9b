"""hpsk-fabric across ranks."""
from fabric_test import PROTOCOLS, SAMPLE, FabricTest
from programs import main


class Ranks(FabricTest):
    def test_one_answer_on_ranks_and_across_a_checkpoint(self):
        saved = self.scratch / "saved"
        for protocol, traffic in zip(PROTOCOLS, [SAMPLE, ["--hosts 54 --flow-size 400000"]]):
            flags = [*traffic, "--protocol", protocol]
            expected = self.outcome(*flags, "--sync sequential")
            self.outcome(*flags, "--threads 1 --end 50 --checkpoint", saved, ranks=3)
            restored = self.outcome(*flags, "--threads 2 --restore", saved, ranks=2)
            self.assertEqual(restored, expected)
            self.assertGreater(self.last["events_between_ranks"], 0)


if __name__ == "__main__":
    main()

"""--series across ranks."""
from programs import main
from series_test import SeriesTest

MODEL = "--endless --number 11"


class Ranks(SeriesTest):
    def test_ranks_and_a_checkpoint_change_no_byte(self):
        saved = self.scratch / "checkpoint"
        for width, mode in [("", "--sync sequential"), ("--series-width 0.3", "--threads 2")]:
            expected = self.series("random", MODEL, width, "--sync sequential")
            self.series("random", MODEL, width, "--end 7 --threads 1 --checkpoint", saved, ranks=3)
            self.assertEqual(self.series("random", MODEL, mode, "--restore", saved, ranks=2),
                             expected)


if __name__ == "__main__":
    main()

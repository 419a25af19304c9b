"""--explain on models whose answers are known, across ranks."""
from known import ExplainTest, KnownModels
from programs import main


class TwoRanks(KnownModels, ExplainTest):
    layouts = [("--threads 1", 2)]

    def test_every_thread_of_every_rank_is_listed(self):
        for flags, threads in [("--threads 2 --sync optimistic", [(0, 0), (0, 1), (1, 0), (1, 1)]),
                               ("--sync sequential", [(0, 0)])]:
            summary = self.explained("known", flags, ranks=2)
            self.assert_path(summary, 100, 32)
            self.assertEqual([(row["rank"], row["thread"])
                              for row in summary["explain"]["run"]["threads"]], threads)


if __name__ == "__main__":
    main()

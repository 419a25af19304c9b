"""--explain on models whose answers are known."""
import os
import unittest

from known import ExplainTest, KnownModels, advice
from programs import MODES, main, run

TWO_CPUS = len(os.sched_getaffinity(0)) > 1


class OneRank(KnownModels, ExplainTest):
    layouts = [("--sync sequential", 0), ("--threads 1", 0), ("--threads 3", 0),
               *((f"--threads 2 --sync {mode}", 0) for mode in MODES)]


class Runs(ExplainTest):
    def test_chains_and_stages_limit_the_threads(self):
        for flags, figure in [("--shape chains --size 3", "100 events, so on average only 3.0"),
                              ("--shape pipeline --size 3", "102 events, so on average only 2.9")]:
            found = advice(self.explained("known", flags, "--threads 4"))
            self.assertEqual(list(found), ["long_path"])
            self.assertIn(figure, found["long_path"])

    @unittest.skipUnless(TWO_CPUS, "threads that share a CPU are never parked")
    def test_a_parked_thread_is_neither_idle_nor_uneven(self):
        lone = "--shape chains --size 1 --items 6000 --work 50 --threads 2"
        summary = self.explained("known", lone)
        facts = summary["explain"]["run"]
        self.assertEqual(summary["threads_used"], 1)
        rules = [row["rule"] for row in summary["explain"]["advice"]]
        self.assertIn("parked", rules)
        self.assertNotIn("uneven", rules)
        if facts["threads_on_cpus"] <= facts["cpus"]:
            self.assertGreater(facts["threads"][1]["seconds"]["parked"], 0)
            self.assertLess(facts["threads"][1]["working_share"], 1)
            self.assertIn(("work with 1 thread instead of 2", True),
                          [(row["change"], row["kept"]) for row in facts["decisions"]])
        text = run("known", lone).stdout
        self.assertRegex(text, r"threads used +1 of 2")
        self.assertRegex(text, r"\nadvice: ")
        self.assertNotIn("uneven", text)

    def test_rollbacks_are_laid_to_their_senders(self):
        summary = self.explained("known", "--shape hub --items 2000 --threads 2",
                                 "--sync optimistic --balance off")
        facts = summary["explain"]["run"]
        self.assertGreater(summary["events_rolled_back"], 0)
        self.assertEqual([(row["sender_type"], row["receiver_type"]) for row in facts["rollbacks"]],
                         [("worker", "centre")])
        self.assertEqual([row["rollbacks_caused"] for row in facts["types"]],
                         [facts["rollbacks"][0]["count"], 0])

    def test_random_models_add_up(self):
        for seed in range(1, 7):
            self.explained("random", "--threads 3 --sync optimistic --balance restless",
                           "--seed", seed)

    def test_a_restored_run_accounts_for_its_own_events_beside_a_placement(self):
        saved, placement = self.scratch / "saved", self.scratch / "placement"
        earlier = self.summary("known", "--end 40.5 --checkpoint", saved)
        summary = self.explained("known", "--threads 2 --restore", saved,
                                 "--placement-out", placement, earlier=earlier)
        self.assertEqual({row["events"] for row in summary["explain"]["run"]["busiest_lps"]}, {60})
        self.assertTrue(placement.exists())


if __name__ == "__main__":
    main()

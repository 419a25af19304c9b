"""What the tests of --explain share."""
from programs import ProgramTest

# The rules that rest on what the model allows, which no layout or load changes.
MODEL_RULES = {"hub", "hot_lp", "long_path", "slow_path", "small_promise"}


class KnownModels:
    """A mix-in for a ProgramTest that has `layouts`, each as flags and a number of ranks."""

    def each_layout(self, flags, program="known"):
        for layout, ranks in self.layouts:
            yield self.explained(program, flags, layout, ranks=ranks)

    def test_independent_chains(self):
        for summary in self.each_layout("--shape chains --size 6 --items 200"):
            self.assert_path(summary, 200, 6)
            self.assertIsNone(summary["explain"]["lookahead"]["least_delay"])
            self.assertEqual(summary["explain"]["run"]["traffic"], [])
            self.assertEqual(advice(summary), {})

    def test_a_hub(self):
        for summary in self.each_layout("--shape hub --size 20 --items 50 --work 5"):
            self.assert_path(summary, 1001, 2000 / 1001)
            first = summary["explain"]["path_by_events"]["lps"][0]
            self.assertEqual([first[key] for key in ("lp", "name", "type")],
                             [20, "the <centre>", "centre"])
            self.assertAlmostEqual(first["share"], 1000 / 1001)
            types = summary["explain"]["run"]["types"]
            self.assertEqual([(row["type"], row["lps"], row["events"]) for row in types],
                             [("worker", 20, 1000), ("centre", 1, 1000)])
            self.assertEqual(list(advice(summary)), ["hub"])
            self.assertIn('LP 20 "the <centre>" runs 100%', advice(summary)["hub"])

    def test_a_pipeline(self):
        for summary in self.each_layout("--shape pipeline --size 8 --items 193"):
            self.assert_path(summary, 200, 8 * 193 / 200)
            self.assertEqual(advice(summary), {})

    def test_a_promise_that_is_too_small(self):
        for summary in self.each_layout("--shape promise"):
            lookahead = summary["explain"]["lookahead"]
            self.assertEqual([lookahead[key] for key in ("value", "set_by", "least_delay")],
                             [0.125, {"type": "worker"}, 1])
            self.assertEqual(list(advice(summary)), ["small_promise"])
            self.assertIn("0.125, but the least delay seen between two LPs was 1.",
                          advice(summary)["small_promise"])

    def test_a_hot_lp(self):
        for summary in self.each_layout("--shape hot --size 16 --items 20 --work 40"):
            self.assert_path(summary, 20, 16)
            for first in (summary["explain"]["run"]["busiest_lps"][0],
                          summary["explain"]["path_by_time"]["lps"][0]):
                self.assertEqual((first["lp"], first["type"]), (3, "centre"))
                self.assertGreater(first["share"], 0.4)
            self.assertEqual(list(advice(summary)), ["hot_lp"])

    def test_a_balanced_ring_gets_no_advice(self):
        for summary in self.each_layout("--shape ring --balance off"):
            self.assert_path(summary, 100, 32)
            self.assertEqual(advice(summary), {})
            self.assertEqual(summary["threads_used"], summary["threads"])
            traffic = summary["explain"]["run"]["traffic"]
            parts = len(summary["explain"]["run"]["threads"])
            self.assertEqual([row["events"] for row in traffic], [99] * parts if parts > 1 else [])
            self.assertEqual(sum(row["events"] for row in traffic if row["from_thread"] is None),
                             summary["events_between_ranks"])

    def test_created_lps_are_accounted_for(self):
        for summary in self.each_layout("--end 200", "jobshop"):
            self.assertEqual(len(summary["explain"]["run"]["busiest_lps"]), 10)


def advice(summary):
    return {row["rule"]: row["text"] for row in summary["explain"]["advice"]
            if row["rule"] in MODEL_RULES}


class ExplainTest(ProgramTest):
    def explained(self, program, *flags, earlier=None, **options):
        """Also checks that the account adds up. `earlier` is the summary at a checkpoint."""
        summary = self.summary(program, *flags, "--explain", self.scratch / "page.html", **options)
        run = summary["explain"]["run"]
        events, undone = (summary[key] - (earlier[key] if earlier else 0)
                          for key in ("events_committed", "events_rolled_back"))
        self.assertEqual(sum(row["events"] for row in run["threads"]), events)
        self.assertEqual(sum(row["events"] for row in run["types"]), events)
        self.assertEqual(sum(row["rolled_back"] for row in run["types"]), undone)
        self.assertLessEqual(sum(row["count"] for row in run["rollbacks"]), undone)
        for kind, seconds in run["seconds"].items():
            self.assertAlmostEqual(sum(row["seconds"][kind] for row in run["threads"]), seconds)
        return summary

    def assert_path(self, summary, events, parallelism):
        self.assertEqual(summary["explain"]["critical_path_events"], events)
        self.assertEqual(summary["explain"]["parallelism"], parallelism)

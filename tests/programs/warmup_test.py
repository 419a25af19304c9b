"""--warmup, against results that are worked out from a model's own output."""
import csv
import statistics

from programs import SAMPLES, ProgramTest, answer, main, run

WARMUP, END = 12.5, 60
LAYOUTS = ["--threads 1", "--threads 3 --sync optimistic --balance restless --verify",
           "--threads 2 --sync optimistic --contain-faults off", "--check-rollback"]


def mean_price(sales, start, end):
    """The time-weighted mean of the sum of the stalls' last prices."""
    area, last = 0, {}
    for stall, time, paid in sales:
        if time < end and (stall > 0 or time < 8):
            area += (paid - last.get(stall, 0)) * (end - max(time, start))
            last[stall] = paid
    return area / (end - start)


class Warmup(ProgramTest):
    def markets(self, *flags):
        output, series = self.scratch / "output", self.scratch / "series"
        summary = self.summary("markets", *flags, "--output", output, "--series", series,
                               "--series-width 10")
        sales = [tuple(map(float, row)) for row in csv.reader(output.read_text().splitlines())]
        return summary, sales, list(csv.DictReader(series.read_text().splitlines()))

    def test_every_statistic_counts_from_the_warmup(self):
        plain, all_sales, _ = self.markets("--commits --sync sequential")
        summary, sales, rows = self.markets("--commits --sync sequential --warmup", WARMUP)
        self.assertEqual((summary["digest"], sales), (plain["digest"], all_sales))
        self.assertEqual(summary["warmup"], WARMUP)
        paid = [value for _, time, value in sales if time >= WARMUP]
        results = summary["results"]
        histogram = results["histogram"]
        self.assertEqual({results["sales"], results["committed_sales"], results["paid"]["count"],
                          results["percentiles"]["count"],
                          sum(histogram["bins"]) + histogram["above"]}, {len(paid)})
        self.assertLess(len(paid), len(sales))
        self.assertAlmostEqual(results["paid"]["mean"], statistics.mean(paid))
        self.assertAlmostEqual(results["price"]["total"], mean_price(sales, WARMUP, END))
        self.assertEqual(results["constant"]["mean"], 3)
        self.assertGreaterEqual(results["left_at"]["min"], WARMUP)
        self.assertEqual([float(row["time"]) for row in rows], [12.5, 22.5, 32.5, 42.5, 52.5])
        for row in rows:
            start = float(row["time"])
            end = min(start + 10, END)
            self.assertAlmostEqual(float(row["price"]), mean_price(sales, start, end))
            self.assertEqual(float(row["sales"]), sum(start <= sale[1] < end for sale in sales))

    def test_every_layout_agrees(self):
        rolled_back = 0
        for model in ["--warmup 100 --end 200 --commits", "--warmup 100 --end 200"]:
            expected, *files = self.markets(model, "--sync sequential")
            for layout in LAYOUTS:
                summary, *written = self.markets(model, layout)
                self.assertEqual((answer(summary), written), (answer(expected), files), layout)
                rolled_back += summary["events_rolled_back"] * ("optimistic" in layout)
        self.assertGreater(rolled_back, 0)

    def test_a_checkpoint_goes_on_with_any_warmup_that_is_still_to_end(self):
        saved = self.scratch / "saved"
        expected, _, rows = self.markets("--commits --warmup 20")
        for first, second in [("--warmup 20 --end 30", ""), ("--warmup 40 --end 9", "--warmup 20"),
                              ("--warmup 5 --end 9", "--warmup 20"), ("--end 20", "--warmup 20")]:
            self.markets("--commits --checkpoint", saved, first)
            summary, _, written = self.markets("--commits --restore", saved, second)
            self.assertEqual((answer(summary), written), (answer(expected), rows), first)

    def test_what_a_checkpoint_cannot_take_back_is_refused(self):
        saved = self.scratch / "saved"
        self.summary("markets", "--cannot-forget --warmup 5 --end 9 --checkpoint", saved)
        for warmup, complaint in [(0, "ends before"), (7, "ends before"), (9, "give --warmup 9")]:
            self.assert_refused(run("markets", "--cannot-forget --restore", saved, "--warmup",
                                    warmup), 2, complaint)

    def test_a_history_keeps_its_warmup(self):
        history = ["--history", self.scratch / "history"]
        self.assertEqual(self.summary("markets", *history, "--warmup 9")["results"],
                         self.summary("markets", "--warmup 9")["results"])
        self.assert_refused(run("markets", *history, "--warmup 8"), 2, "--warmup")

    def test_the_models_counts_add_up(self):
        saved = self.scratch / "saved"
        for program, flags, warmup, end, names in [
                ("phold", "--lps 50", 5, 9, ["events_handled"]),
                ("qnet", "--generate random --size 20", 30, 90, ["arrivals"]),
                ("circuit", f"{SAMPLES / 'counter.bench'} --random-vectors 30", 70, 150,
                 ["net_changes", "vectors"]),
                ("airtraffic", "--generate 40 --area 60 --entry-window 400", 300, 600,
                 ["conflicts", "orders", "flights_entered", "flights_arrived"]),
                ("example-queue", "", 50, 200, ["served"]),
                ("example-timeouts", "", 20, 40, ["timeouts"]),
                ("example-spiking", "--neurons 100 --fan 10", 30, 60, ["spikes"])]:
            early = self.summary(program, flags, "--end", warmup, "--checkpoint", saved)["results"]
            whole = self.summary(program, flags, "--end", end)["results"]
            late = self.summary(program, flags, "--end", end, "--warmup", warmup)
            for name in names:
                self.assertEqual(early[name] + late["results"][name], whole[name], name)
            if program not in ["example-timeouts", "example-spiking"]:
                self.assertEqual(answer(self.summary(program, flags, "--end", end, "--warmup",
                                                     warmup, "--branch", saved)), answer(late))

    def test_qnets_own_flag_agrees(self):
        def outcome(flag):
            files = [self.scratch / "output", self.scratch / "series"]
            summary = self.summary("qnet", "--generate ring --size 9 --end 90", flag, 30,
                                   "--output", files[0], "--series", files[1])
            return answer(summary), summary["warmup"], [path.read_text() for path in files]
        self.assertEqual(outcome("--warm-up"), outcome("--warmup"))
        self.assert_refused(run("qnet", "--generate ring --warm-up 5 --warmup 6"), 2, "one setting")

    def test_a_models_own_flag_keeps_its_meaning(self):
        summary = self.summary("jobshop", "--shops 1 --end 900 --warmup 100")
        self.assertEqual(summary["warmup"], 0)
        self.assertGreater(summary["results"]["flow_time"]["count"], 0)

    def test_a_warmup_that_cannot_work_is_never_silent(self):
        circuit = f"{SAMPLES / 'counter.bench'} --random-vectors 3"
        for program, flags, warned in [("markets", "--warmup 60", True),
                                       ("markets", "--warmup 59", False),
                                       ("circuit", circuit + " --warmup 1e6", True)]:
            done = run(program, flags, "--threads 1")
            self.assertEqual((done.returncode, done.stderr.count("--warmup")), (0, warned))
        self.assert_refused(run("markets", "--warmup=-1"), 2, "--warmup")


if __name__ == "__main__":
    main()

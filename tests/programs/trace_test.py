"""--trace, and the critical path that comes from the same causes."""
import collections
import csv
import io
import json
import re

from programs import MODES, ProgramTest, answer, main, run

LAYOUTS = ["--threads 1", "--check-rollback", "--threads 2 --balance restless --verify",
           *(f"--threads 3 --sync {mode}" for mode in MODES)]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.decode(), newline="")))


def longest_path(rows):
    """Its events at each LP. Of two equal chains, the LP's own goes on."""
    by_event, by_lp, best = {}, {}, (0,)
    for row in rows:
        before = max(by_lp.get(row["lp"], (0,)), by_event.get(row["cause"], (0,)),
                     key=lambda tip: tip[0])
        by_event[row["event"]] = by_lp[row["lp"]] = tip = (before[0] + 1, row["lp"], before)
        best = max(best, tip, key=lambda tip: tip[0])
    counts = collections.Counter()
    while best[0]:
        counts[best[1]] += 1
        best = best[2]
    return counts


class Tracing(ProgramTest):
    def traced(self, program, *flags, name="trace.csv", ranks=0):
        path = self.scratch / name
        summary = self.summary(program, *flags, "--trace", path, ranks=ranks)
        return summary, path.read_bytes()

    def explained(self, program, *flags, ranks=0):
        """With the facts that no layout changes."""
        summary, trace = self.traced(program, *flags, "--explain", self.scratch / "page",
                                     ranks=ranks)
        keys = ["critical_path_events", "parallelism", "sampled", "path_by_events", "lookahead"]
        return summary, (answer(summary), trace, {key: summary["explain"][key] for key in keys})


class OneRank(Tracing):
    def test_each_row_names_the_event_that_its_payload_says_sent_it(self):
        summary, trace = self.traced("lineage", "--threads 2 --sync optimistic")
        rows = rows_of(trace)
        self.assertEqual(len(rows), summary["events_committed"])
        self.assertGreater(summary["events_dropped"], 0)
        self.assertEqual(answer(summary), answer(self.summary("lineage")))
        known, counts, last = {}, collections.Counter(), 0
        for row in rows:
            time, count = re.fullmatch(r'from "(.*)", (\d+)', row["payload"]).groups()
            expected = known.get((row["sender"], float(time), int(count)))
            self.assertEqual(row["cause"], "init" if time == "-1" else expected)
            self.assertGreaterEqual(float(row["time"]), last)
            self.assertEqual(row["size"], "16")
            last = float(row["time"])
            counts[row["lp"]] += 1
            known[row["lp"], last, counts[row["lp"]]] = row["event"]
        self.assertEqual(len(set(known.values())), len(rows))

    def test_names_stay_text(self):
        rows = rows_of(self.traced("lineage")[1])
        names = ["north gate", 'a,"b"\\', "'=1+1", "café", "cafés", ""]
        for column in "lp", "sender":
            found = {row[column]: row[column + "_name"] for row in rows}
            self.assertEqual([found[str(lp)] for lp in range(6)], names)
        self.assertEqual({(row["kind"], row["kind_name"]) for row in rows},
                         {("0", "pass"), ("2", "'@rumour"), ("3", "")})

    def test_random_models_give_the_same_bytes_and_path_on_every_layout(self):
        rolled_back = 0
        for number in range(6):
            model = f"--number {number} --endless --end 12 --many" + " --near" * (number % 2)
            _, expected = self.explained("random", model, "--sync sequential")
            for layout in LAYOUTS:
                summary, actual = self.explained("random", model, layout)
                self.assertTrue(actual == expected, f"{model} {layout}")
                rolled_back += summary["events_rolled_back"]
            rows = rows_of(expected[1])
            self.assertTrue(all(row["cause"] for row in rows))
            self.assertEqual(expected[2]["critical_path_events"], longest_path(rows).total())
        self.assertGreater(rolled_back, 0)

    def test_the_lps_on_the_path_have_their_exact_shares(self):
        _, (_, trace, facts) = self.explained("phold", "--lps 5 --population 1 --end 2000")
        counts = longest_path(rows_of(trace))
        self.assertTrue(facts["path_by_events"]["exact"])
        self.assertEqual({str(part["lp"]): round(part["share"] * facts["critical_path_events"])
                          for part in facts["path_by_events"]["lps"]}, counts)

    def test_filters_choose_rows_of_the_whole_trace(self):
        rows = rows_of(self.traced("lineage")[1])
        first, last = rows[100]["time"], rows[900]["time"]
        guest = next(row["lp"] for row in rows if len(row["lp"]) > 1)
        cases = [(["--trace-lps=4,1-2,2"], lambda row: row["lp"] in "124"),
                 ([f"--trace-lps={guest},cafés"], lambda row: row["lp"] in (guest, "4")),
                 (["--trace-from", first, "--trace-to", last],
                  lambda row: float(first) <= float(row["time"]) < float(last)),
                 (["--trace-lps=3", "--trace-from=50"],
                  lambda row: row["lp"] == "3" and float(row["time"]) >= 50)]
        for flags, shows in cases:
            for more in "--sync optimistic --threads 2", f"--explain {self.scratch}/page":
                chosen = rows_of(self.traced("lineage", *flags, more)[1])
                self.assertTrue(chosen and chosen == list(filter(shows, rows)), flags)
        self.assertEqual(rows_of(self.traced("lineage", "--trace-to 0")[1]), [])

    def test_chromes_format_has_an_arrow_from_each_cause(self):
        rows = rows_of(self.traced("lineage")[1])
        trace = self.traced("lineage", "--sync sequential", name="trace.json")[1]
        self.assertTrue(trace == self.traced("lineage", "--threads 3", name="trace.json")[1])
        phases = collections.defaultdict(list)
        for event in json.loads(trace)["traceEvents"]:
            phases[event["ph"]].append(event)

        def place(event):
            return event["pid"], event["tid"], event["ts"]

        slices = {event["args"]["event"]: event for event in phases["X"]}
        self.assertEqual([(name, event["ts"], event["args"]["payload"])
                          for name, event in slices.items()],
                         [(row["event"], float(row["time"]), row["payload"]) for row in rows])
        starts = {event["id"]: place(event) for event in phases["s"]}
        self.assertEqual([(starts.pop(event["id"]), place(event), event["bp"])
                          for event in phases["f"]],
                         [(place(slices[row["cause"]]), place(slices[row["event"]]), "e")
                          for row in rows if row["cause"] != "init"])
        self.assertEqual(starts, {})
        names = {(event["pid"], event.get("tid")): event["args"]["name"] for event in phases["M"]}
        self.assertEqual(len(names), len(phases["M"]))
        self.assertEqual(len(names), 2 + len({row["lp"] for row in rows}))
        self.assertEqual([names[2, None], names[1, 2], names[1, 4]],
                         ['"guest"', 'a,"b"\\', "café"])

    def test_a_restored_run_goes_on_with_its_trace_and_its_path(self):
        saved = self.scratch / "saved"
        whole = self.explained("lineage")[1]
        self.explained("lineage", "--end 70 --threads 3 --checkpoint", saved)
        for _ in range(2):
            self.assertTrue(self.explained("lineage", "--restore", saved)[1] == whole)
        for flags, name in ("", "a.json"), ("--trace-lps 2-3", "b.json"), ("--trace-lps 1", "c"):
            whole = self.traced("lineage", flags, name=name)[1]
            self.traced("lineage", flags, "--end 70 --checkpoint", saved, name=name)
            resumed = self.traced("lineage", flags, "--restore", saved, name=name)[1]
            self.assertTrue(resumed == whole)

    def test_a_trace_that_begins_at_a_restore_leaves_earlier_causes_empty(self):
        saved = self.scratch / "saved"
        rows = rows_of(self.traced("lineage")[1])
        early = {row["event"] for row in rows if float(row["time"]) < 70}
        expected = [{**row, "cause": ""} if row["cause"] in early else row
                    for row in rows[len(early):]]
        self.summary("lineage", "--end 70 --checkpoint", saved)
        _, (_, trace, facts) = self.explained("lineage", "--restore", saved)
        self.assertTrue(rows_of(trace) == expected)
        self.assertTrue(facts["sampled"])

    def test_a_failed_run_has_its_trace_up_to_the_failing_event(self):
        rows = rows_of(self.traced("lineage")[1])
        count = 1 + next(number for number, row in enumerate(rows)
                         if float(row["time"]) >= 50 and len(row["lp"]) == 1)
        for layout in LAYOUTS:
            path = self.scratch / "failed.json"
            done = run("lineage", "--fail-at 50 --quiet --trace", path, layout)
            self.assert_refused(done, 1, "as planned")
            events = json.loads(path.read_bytes())["traceEvents"]
            self.assertEqual([event["args"]["event"] for event in events if event["ph"] == "X"],
                             [row["event"] for row in rows[:count]], layout)

    def test_a_long_trace_needs_no_more_memory(self):
        """No lookahead holds these threads back, and thread 0 has all the writing to do."""
        summary = self.summary("lineage", "--apart --end 80000 --threads 2 --balance off",
                               "--memory-limit 20M --trace /dev/null")
        self.assertGreater(summary["events_committed"], 500000)

    def test_bad_flags_are_refused_and_leave_the_old_trace(self):
        path = self.write("old.csv", "kept")
        for flags, part in [("--trace-lps=9-7", "9-7 runs backwards"),
                            ("--trace-lps=6", "no LP 6; the model's are 0 to 5"),
                            ("--trace-lps=1,,2", "''"), ("--trace-lps=1-", "'1-'"),
                            ("--trace-lps=south", "'south'"),
                            ("--trace-lps=99999999999999999999", "no LP's number"),
                            ("--trace-from 5 --trace-to 4", "before --trace-from"),
                            (f"--history {self.scratch}/h", "--history"),
                            (f"--output {path}", "names that file too")]:
            self.assert_refused(run("lineage", "--trace", path, flags), 2, part)
        self.assertEqual(path.read_text(), "kept")
        self.assert_refused(run("lineage", "--trace-to 3"), 2, "--trace-to needs --trace")
        self.assert_refused(run("lineage", "--trace /dev/full"), 1, "cannot write /dev/full")


class Ranks(Tracing):
    def test_ranks_give_the_same_bytes_and_path(self):
        saved = self.scratch / "saved"
        for program, model, ranks, layout in [
                ("lineage", "", 2, "--threads 2 --sync optimistic"),
                ("lineage", "--trace-lps 4-5", 3, "--threads 1 --transport shared"),
                ("random", "--number 3 --endless --many --near", 2, "--threads 1")]:
            expected = self.explained(program, model, "--end 20 --sync sequential")[1]
            self.explained(program, model, layout, "--end 9 --checkpoint", saved, ranks=ranks)
            _, actual = self.explained(program, model, layout, "--end 20 --restore", saved, ranks=2)
            self.assertTrue(actual == expected, f"{program} {model} {layout}")


if __name__ == "__main__":
    main()

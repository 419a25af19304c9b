"""What --placement-out writes, and what --placement-in takes and refuses."""
import os

from programs import MODES, ProgramTest, answer, main, run

NOC = "--side 6 --end 500"
GOOD = "hpsk placement 1\nlps 4\nlp 0 9 31\nlp 3 9 2.5e1\npair 0 3 4 0.5\npair 2 1 4 -\nend\n"
TINY = "--lps 4 --end 20 --threads 2 --sync conservative --balance off"


def rows(path, name):
    return [line.split()[1:] for line in path.read_text().splitlines() if line.split()[0] == name]


def counts(path):
    return [row[:2] for row in rows(path, "lp")], [row[:3] for row in rows(path, "pair")]


class Files(ProgramTest):
    def measure(self, program, *flags):
        path = self.scratch / "measured"
        return self.summary(program, *flags, "--placement-out", path), path

    def test_counts_are_those_of_the_reference_in_every_mode(self):
        plain = self.summary("noc", NOC, "--sync sequential")
        _, path = self.measure("noc", NOC, "--sync sequential")
        expected = counts(path)
        self.assertEqual(sum(int(row[1]) for row in expected[0]), plain["events_committed"])
        delays = {(row[0], row[1]): row[3] for row in rows(path, "pair")}
        self.assertEqual((delays["0", "1"], delays["0", "36"]), ("2", "0"))
        for mode in MODES:
            summary, path = self.measure("noc", NOC, "--threads 3 --balance restless --sync", mode)
            self.assertEqual(answer(summary), answer(plain))
            self.assertEqual(counts(path), expected)
        self.assertEqual(list(self.scratch.iterdir()), [path])

    def test_created_lps_count_for_their_homes(self):
        summary, path = self.measure("jobshop", "--end 200 --threads 2")
        self.assertEqual(sum(int(row[1]) for row in rows(path, "lp")), summary["events_committed"])

    def test_sends_to_many_have_delays(self):
        plain = self.summary("example-spiking", "--end 30 --sync sequential")
        summary, path = self.measure("example-spiking", "--end 30 --threads 2")
        self.assertEqual(answer(summary), answer(plain))
        self.assertTrue([row for row in rows(path, "pair") if row[3] != "-"])

    def test_full_table_keeps_the_busy_pairs(self):
        flags = "--lps 1000 --end 200 --remote 1 --hot 0.2 --threads 1"
        pairs = rows(self.measure("phold", flags)[1], "pair")
        self.assertLessEqual(len(pairs), 65536)
        self.assertGreater(len([row for row in pairs if int(row[2]) > 8]), 900)

    def test_files_as_people_save_them(self):
        def crossings(content):
            path = self.write("in", content)
            return self.summary("phold", TINY, "--placement-in", path)["events_between_threads"]
        expected = crossings(GOOD)
        for content in [GOOD.replace("\n", "\r\n"), GOOD.replace("\n", "\r"), "\ufeff" + GOOD,
                        "\n" + GOOD.replace("\n", " # note\n\n"), GOOD.encode("utf-16"),
                        GOOD.replace(" ", "\t"), GOOD.rstrip(), GOOD.upper()]:
            self.assertEqual(crossings(content), expected, content)

    def test_bad_files(self):
        for old, new, *parts in [
                (GOOD, "", ":1:", "empty"), ("hpsk", "other", ":1:", "--placement-out"),
                ("ment 1", "ment 2", ":1:", "format 2"), ("lps 4", "lps 5", ":2:", "5 LPs"),
                ("lp 3", "lp 4", ":4:", "0 to 3"), ("lp 3", "lp 0", ":4:", "twice"),
                ("9 31", "-9 31", ":3:", "whole"), ("0.5", "0,5", ":5:", "'0,5'"),
                ("0.5", "nan", ":5:", "delay"), ("4 -", "4", ":6:", "expected"),
                ("end\n", "", ":6:", "cut short"), ("end\n", "end\nend", ":8:", "more after"),
                ("31", "3\0", ":3:", "plain text"), ("31", "3" * 2000, ":3:", "limit")]:
            path = self.write("in", GOOD.replace(old, new))
            self.assert_refused(run("phold", TINY, "--placement-in", path), 2, str(path), *parts)

    def test_bad_flags(self):
        path = self.write("in", GOOD)
        other = self.scratch / "other"
        for *flags, part in [
                ("--placement-in", path, "--placement-out", path, "names that file too"),
                ("--placement-in", path, "--output", path, "names that file too"),
                ("--placement-in", path, "--placement blocks", "give one"),
                ("--placement-in", other, "cannot read"),
                ("--placement-out", other / "file", "cannot write"),
                ("--placement-out", other, "--lps 10000001", "limit"),
                ("--placement-out", other, "--replications 2", "{seed}"),
                ("--placement-out", path, "--history", other, "--history")]:
            self.assert_refused(run("phold", TINY, *flags), 2, part)
        self.assertEqual(path.read_text(), GOOD)
        self.assertFalse(other.exists())

    def test_a_models_own_flag_keeps_its_meaning(self):
        own = {**os.environ, "HPSK_OWN_FLAG": "1"}
        self.assertEqual(self.summary("seeded", "--placement-in 5", env=own)["results"]["own"], 5)
        shown = run("seeded", "--help", env=own).stdout
        self.assertEqual((shown.count("--placement-in"), shown.count("--placement-out")), (1, 1))

    def test_histories_and_replications(self):
        path = self.write("in", GOOD)
        placed = self.summary("phold", TINY, "--placement-in", path, "--history",
                              self.scratch / "past")
        self.assertEqual(placed["digest"], self.summary("phold", TINY)["digest"])
        self.summary("phold", TINY, "--replications 2 --seed 5 --placement-in", path,
                     "--placement-out", self.scratch / "out-{seed}")
        self.assertNotEqual(counts(self.scratch / "out-5"), counts(self.scratch / "out-6"))


if __name__ == "__main__":
    main()

"""hpsk-airtraffic, and histories from the command line."""
import csv
import itertools
import json
import random
import re
import shutil
import sqlite3
import time
from contextlib import closing

from programs import MODES, ROOT, SAMPLES, ProgramTest, answer, launch, main, run, wait_until

FLIGHTS = (SAMPLES / "flights.csv").read_text()
EDITS = (SAMPLES / "edits.csv").read_text()
BUSY = "--generate 200 --area 200 --entry-window 300 --check-every 20 --end 700"


def random_edits(dice, count):
    rows = []
    for number in range(count):
        step, flight = dice.randrange(600), f"F{dice.randint(1, 200)}"
        x, y = dice.randrange(-20, 220), dice.randrange(-20, 220)
        rows.append(dice.choice([f"{step},remove,{flight}", f"{step},level,{flight},,,,,330",
                                 f"{step},reroute,{flight},,,{x},{y}",
                                 f"{step},add,N{number},{x},{y},100,100,320,800\n"
                                 f"{step + 30},level,N{number},,,,,300"]))
    return rows


class AirTraffic(ProgramTest):
    def setUp(self):
        super().setUp()
        self.history = self.scratch / "history.db"

    def outcome(self, *flags):
        paths = [self.scratch / name for name in ["tracks", "conflicts", "page"]]
        self.last = self.summary("airtraffic", *flags, "--quiet --output", paths[0], "--conflicts",
                                 paths[1], "--html", paths[2])
        return answer(self.last), *(path.read_text() for path in paths)

    def files(self, flights=FLIGHTS, edits=None):
        flags = ["--flights", self.write("flights.csv", flights)]
        return flags + (["--edits", self.write("edits.csv", edits)] if edits else [])

    def recorded_until(self):
        try:
            with closing(sqlite3.connect(f"file:{self.history}?mode=ro", uri=True)) as database:
                return database.execute("SELECT end_time FROM run").fetchone()[0] or 0
        except sqlite3.OperationalError:  # not made yet
            return 0

    def test_conflicts_equal_an_all_pairs_check(self):
        _, tracks, conflicts, _ = self.outcome(BUSY, "--end 690")
        looks = {}
        for step, name, *place in list(csv.reader(tracks.splitlines()))[1:]:
            looks.setdefault(step, []).append((name, *(round(float(n) * 1000) for n in place)))
        expected = sorted([step, a[0], b[0]] for step, look in looks.items()
                          for a, b in itertools.combinations(sorted(look), 2)
                          if (a[1] - b[1])**2 + (a[2] - b[2])**2 < 9260**2
                          and abs(a[3] - b[3]) < 10000)
        self.assertGreater(len(expected), 100)
        self.assertEqual(sorted(row[:3] for row in csv.reader(conflicts.splitlines()[1:])),
                         expected)

    def test_an_order_takes_effect_after_its_delay(self):
        summary, tracks, conflicts, _ = self.outcome(*self.files(), "--check-every 1")
        self.assertEqual(conflicts.splitlines()[1], "468,EAST1,NORTH2,9.051,0.00")
        self.assertIn("\n477,NORTH2,100.000,95.400,330.00\n", tracks)
        self.assertIn("\n478,NORTH2,100.000,95.600,330.30\n", tracks)
        self.assertEqual(summary["results"]["flights_arrived"], 4)

    def test_each_kind_of_edit(self):
        _, tracks, conflicts, _ = self.outcome(*self.files(edits=EDITS))
        last = {row[1]: row for row in csv.reader(tracks.splitlines())}
        self.assertNotIn("EAST1,NORTH2", conflicts)
        self.assertEqual(last["EAST1"][4], "370.00")
        self.assertIn("\n250,EXTRA5,0.000,0.000,350.00\n", tracks)
        self.assertGreater(float(last["WEST3"][3]), 170)
        self.assertEqual(last["SOUTH4"][0], "550")

    def test_one_answer(self):
        expected = self.outcome(BUSY, "--sync sequential")
        for threads, mode in zip([2, 3, 4, 8], MODES):
            self.assertTrue(self.outcome(BUSY, f"--threads {threads} --sync {mode}") == expected)
        self.assertTrue(self.outcome(BUSY, "--check-rollback") == expected)

    def test_random_edits_equal_full_runs(self):
        rows = random_edits(random.Random(1), 16)
        self.outcome(BUSY, "--history", self.history)
        for count in [1, 2, 4, 8, 16, 16]:
            edits = ["--edits", self.write("edits.csv", "\n".join(rows[:count]))]
            edited = self.outcome(BUSY, *edits, "--history", self.history,
                                  "--threads", count % 3 + 1)
            rerun = self.last["lps_rerun"]
            self.assertTrue(edited == self.outcome(BUSY, *edits, "--sync sequential"), count)
        self.assertEqual(rerun, 0)

    def test_an_edit_to_a_lone_aircraft_reruns_few_lps(self):
        edits = self.write("edits.csv", "500,level,F7,,,,,100")
        self.outcome("--generate 300 --area 3000 --end 900 --entry-window 0 --history",
                     self.history, "--edits", edits)
        self.assertIn(self.last["lps_rerun"], range(3, 12))

    def test_pace_follows_the_clock(self):
        began = time.monotonic()
        paced = self.outcome(*self.files(edits=EDITS), "--end 900 --pace 3000 --history",
                             self.history)
        self.assertGreaterEqual(time.monotonic() - began, 0.3)
        self.assertTrue(paced == self.outcome(*self.files(edits=EDITS), "--end 900"))

    def test_a_killed_run_leaves_a_history_that_goes_on(self):
        model = "--generate 50 --area 90000 --entry-window 0 --check-every 200"
        job = launch("airtraffic", model, "--end 1e9 --history", self.history)
        wait_until(lambda: self.recorded_until() > 0)
        job.kill()
        job.communicate()
        with closing(sqlite3.connect(self.history)) as database:
            self.assertEqual(database.execute("PRAGMA integrity_check").fetchone(), ("ok",))
            self.assertEqual(database.execute("PRAGMA user_version").fetchone(), (1,))
        end = f"--end {self.recorded_until() + 500}"
        self.assertTrue(self.outcome(model, end, "--history", self.history)
                        == self.outcome(model, end))

    def test_schema_1_still_opens(self):
        """The fixture is the sample flights and edits until step 450."""
        model = [*self.files(edits=EDITS + "100,level,NORTH2,,,,,290,\n"), "--end 900"]
        expected = self.outcome(*model)
        for number, suffixes in enumerate([[""], ["", "-state"]]):
            history = self.scratch / f"old{number}"
            for suffix in suffixes:
                shutil.copyfile(ROOT / "tests" / "fixtures" / f"schema1.history{suffix}",
                                f"{history}{suffix}")
            self.assertTrue(self.outcome(*model, "--history", history) == expected, suffixes)
            self.assertGreater(self.last["lps_rerun"], 0)

    def test_other_files_are_refused_and_left_alone(self):
        self.outcome("--end 100 --history", self.history)
        other, newer = self.scratch / "other.db", self.write("newer", self.history.read_bytes())
        for path, change in [(other, "CREATE TABLE t (x)"), (newer, "PRAGMA user_version = 2")]:
            with closing(sqlite3.connect(path)) as database:
                database.execute(change)
        for path, flags, complaint in [(self.history, "--generate 9", "--generate 9"),
                                       (self.history, "--end 50", "--end is before"),
                                       (other, "", "not an hpsk history"), (newer, "", "schema 2"),
                                       (self.write("text", FLIGHTS), "", "not a database")]:
            before = path.read_bytes()
            self.assert_refused(run("airtraffic", flags, "--history", path), 2, complaint)
            self.assertTrue(path.read_bytes() == before)

    def test_other_spellings_give_the_same_result(self):
        def respelled(text):
            return ("Plan B\r\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
                    .replace("level;E", "Change Level;E")).encode("utf-16")
        self.assertTrue(self.outcome(*self.files(respelled(FLIGHTS), respelled(EDITS)))
                        == self.outcome(*self.files(edits=EDITS)))

    def test_faults_are_named_with_file_and_line(self):
        for flights, edits, complaint in [
                (FLIGHTS + "EAST1,0,0,0,1,1,300,700", None, "flights.csv:6: there is a flight"),
                (FLIGHTS.replace(",650", ",0"), None, "flights.csv:5: 'speed'"),
                (FLIGHTS.replace("EAST1", "E" * 40), None, "limit of 31 bytes"),
                ("flight,entry,lat,lon,to_lat,to_lon,level,speed\nA,0,52,6,50,6,250,630\n", None,
                 "flights.csv:1: the header lacks the columns 'x', 'y', 'to_x' and 'to_y'"),
                (FLIGHTS, "step,flight\n5,EAST1", "edits.csv:1: the header lacks the column 'ac"),
                (FLIGHTS, b"\x1f\x8b\x08\x00", "edits.csv: this is a gzip file"),
                (FLIGHTS, "5,land,EAST1", "edits.csv:1: the action 'land'"),
                (FLIGHTS, "5,remove,EAST9", "no flight 'EAST9'"),
                (FLIGHTS, "5,level,EAST1,370", "level takes no 'x'"),
                (FLIGHTS, "5,reroute,EAST1,,,7", "reroute needs 'to_y'"),
                (FLIGHTS, EDITS + "5,remove,EXTRA5", "edits.csv:6: flight 'EXTRA5' is not added")]:
            self.assert_refused(run("airtraffic", *self.files(flights, edits)), 2, complaint)

    def test_names_stay_text_in_a_page_that_needs_nothing_else(self):
        name = '=</script><!--"\\é'
        quoted = '"' + name.replace('"', '""') + '"'
        _, tracks, _, page = self.outcome(*self.files(FLIGHTS.replace("EAST1", quoted)))
        self.assertIn("'" + name, [row[1] for row in csv.reader(tracks.splitlines())])
        data = re.search(r'type="text/plain">\n(.*?)</script>', page, re.DOTALL)[1]
        rows = [json.loads(line) for line in data.splitlines()[1:]]
        self.assertIn([500, name, "NORTH2"], rows)
        self.assertNotIn("<", data)
        self.assertNotRegex(page, r"src=|href=|https?:")


if __name__ == "__main__":
    main()

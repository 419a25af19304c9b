"""hpsk-qnet against queueing theory, and on files as people save them."""
import bz2
import csv
import gzip
import io
import lzma
import math
import re
import tarfile
import zipfile

from programs import DATA, MODES, SAMPLES, ProgramTest, execute, main, needs_data, run

ROUTES = (SAMPLES / "shop-routes.csv").read_text()
STATIONS = (SAMPLES / "shop-stations.csv").read_text()
MATRIX = (SAMPLES / "shop-matrix.csv").read_text()
SQUARE = "0 0.6 0.4\n1 0 0\n0.3 0 0\n"
SQUARE_ROUTES = "1,2,0.6\n1,3,0.4\n2,1,1\n3,1,0.3\n"


def zipped(name, content=""):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, content)
    return packed.getvalue()


def m_m_c(flow, rate, servers):
    """Utilisation, mean number in the system and mean time in it."""
    offered, load = flow / rate, flow / rate / servers
    tail = offered**servers / math.factorial(servers) / (1 - load)
    waits = tail / (tail + sum(offered**k / math.factorial(k) for k in range(servers)))
    present = waits * load / (1 - load) + offered
    return load, present, present / flow


class Qnet(ProgramTest):
    def output(self, *flags, **options):
        done = run("qnet", *flags, "--quiet --output -", **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def assert_near(self, flags, expected, tolerance=0.04):
        rows = list(csv.reader(self.output(*flags).splitlines()))
        self.assertEqual(rows[0], ["station", "arrivals", "utilisation", "mean_in_system",
                                   "mean_time_in_system"])
        self.assertEqual([row[0] for row in rows[1:]], list(expected))
        for row in rows[1:]:
            for got, wanted in zip(map(float, row[2:]), expected[row[0]]):
                self.assertAlmostEqual(got / wanted, 1, delta=tolerance, msg=row)

    def files(self, routes, stations=STATIONS):
        flags = ["--end 50 --routes", self.write("routes.csv", routes)]
        return flags + (["--stations", self.write("stations.csv", stations)] if stations else [])

    def test_jackson_with_one_and_several_servers(self):
        self.assert_near([*self.files(ROUTES), "--end 100000 --warm-up 100"],
                         {"intake": m_m_c(4, 6, 1), "repair": m_m_c(4.5, 1.5, 4),
                          "test": m_m_c(4.5, 8, 1), "packing": m_m_c(4.1, 3, 2)})

    @needs_data
    def test_data_the_textbook_network(self):
        folder = DATA / "networks"
        rows = list(csv.reader((folder / "textbook-expected.csv").read_text().splitlines()))[1:]
        self.assert_near(["--end 50000 --routes", folder / "textbook-routes.csv", "--stations",
                          folder / "textbook-stations.csv"],
                         {row[0]: list(map(float, row[1:])) for row in rows})

    def test_fixed_service_follows_pollaczek_and_khinchine(self):
        self.assert_near(["--generate line --size 1 --service fixed --arrival-rate 0.5 --end 4e5"],
                         {"1": (0.5, 0.75, 1.5)})

    def test_each_topology_has_its_flows(self):
        flows = {"line": [0.2, 0.3, 0.35], "ring": [0.4] * 3, "full": [0.4] * 3,
                 "random": [0.4] * 3}
        for topology, each in flows.items():
            self.assert_near(
                [f"--generate {topology} --size 3 --exit 0.5 --arrival-rate 0.2 --end 3e5"],
                {str(number + 1): m_m_c(flow, 1, 1) for number, flow in enumerate(each)})

    def test_the_warm_up_is_left_out(self):
        def arrivals(flags):
            return self.summary("qnet", "--generate ring --size 9", flags)["results"]["arrivals"]
        self.assertEqual(arrivals("--end 90 --warm-up 30") + arrivals("--end 30"),
                         arrivals("--end 90"))
        self.assertIn("\n1,0,,,\n", self.output("--generate ring --end 5 --warm-up 9"))

    def test_an_overloaded_station_is_named(self):
        self.assertEqual(run("qnet", *self.files(ROUTES)).stderr, "")
        done = run("qnet", *self.files(ROUTES, STATIONS.replace("test,0,8", "test,0,4.5")))
        self.assertEqual(done.returncode, 0)
        self.assertIn("station 'test' has a load of 1,", done.stderr)
        self.assertIn("never settles", run("qnet", "--generate ring --exit 0 --end 1").stderr)

    def assert_one_answer(self, model):
        expected = self.output(*model, "--sync sequential")
        extras = ["", "--link-horizons off", "--placement blocks", "--balance restless"]
        for threads, mode, extra in zip([2, 3, 4, 2], MODES, extras):
            self.assertTrue(
                self.output(*model, f"--threads {threads} --sync {mode} {extra}") == expected)

    def test_one_answer(self):
        for service in ["fixed", "exponential"]:
            self.assert_one_answer([f"--generate random --size 99 --end 60 --service {service}"])

    @needs_data
    def test_data_one_answer_on_a_real_graph(self):
        self.assert_one_answer(["--end 30 --routes", DATA / "networks" / "email-Eu-core.txt"])

    def test_metis_keeps_events_in_their_thread(self):
        ring = "".join(f"{n * 37 % 200} {(n + 1) * 37 % 200}\n" for n in range(200))
        crossings = [self.summary("qnet", *self.files(ring, None), "--threads 2 --balance off",
                                  "--placement", placement)["events_between_threads"]
                     for placement in ["metis", "blocks"]]
        self.assertLess(10 * crossings[0], crossings[1])

    def test_other_spellings_of_a_file_give_the_same_result(self):
        def rows(text, form):
            return "".join(form(line.split(",")) + "\n" for line in text.splitlines())

        spellings = [
            lambda text: "\ufeff" + text.replace("\n", "\r\n"),
            lambda text: text.replace("\n", "\r").rstrip(),
            lambda text: text.encode("utf-16"),
            lambda text: text.encode("utf-16-be"),
            lambda text: text.replace(",", "\t"),
            lambda text: text.replace(",", "  "),
            lambda text: text.replace(",", " ,\t"),
            lambda text: text.replace(",", ";").replace(".", ","),
            lambda text: text.replace(",", " ").replace(".", ","),
            lambda text: f"```csv\n{text}```\n",
            lambda text: "sep=;\n" + text.replace(",", ";"),
            lambda text: rows(text.replace(".", "~"), lambda row: ",".join(
                f'"{cell}"'.replace("~", ",") for cell in row)),
            lambda text: rows(text, lambda row: ",".join(reversed(row))),
            lambda text: rows(text, lambda row: ",".join(row) + ",, # a remark"),
            lambda text: "# a, comment\n\n" + text.replace("\n", "\n,,\n\n"),
            lambda text: "Our shop, as of March\n\n" + text,
            lambda text: "Our shop\n" + text.split("\n", 1)[1],
            lambda text: text.split("\n", 1)[1],
            lambda text: text.split("\n")[0].upper().replace("_", " ") + text[text.index("\n"):],
            lambda text: text.replace(",0.9", ",90%").replace(",1.5", ",15e-1")]
        expected = self.output(*self.files(ROUTES))
        for number, spell in enumerate(spellings):
            with self.subTest(number):
                self.assertEqual(self.output(*self.files(spell(ROUTES), spell(STATIONS))), expected)

    def test_bad_and_ambiguous_files_are_named_with_their_line(self):
        for routes, stations, complaint in [
                ("a,b,0.6\na,c,0.5\n", None, "routes.csv:2: the probabilities from station 'a'"),
                ("a,b,-0.1\n", None, "routes.csv:1: 'probability' needs"),
                ("a,b,0.5\nb,a\n", None, "routes.csv:2: some rows"),
                ("a,b,nan\n", None, "not 'nan'"),
                ("1,2,0,5\n", None, "decimal comma"),
                ("1,2\n3\n", None, "routes.csv:2: the row has no 'to'"),
                ('a,b\n"c,d\n', None, "routes.csv:2: a quotation mark"),
                ("My network\n1 2\n2 3\n", None, "routes.csv:1: this may be a title"),
                ("from,to,probabilty\na,b,1\n", None, "'probabilty' is unknown"),
                (b"caf\xe9,b\n", None, "not UTF-8"),
                (b"PK\x03\x04", None, "not plain text"),
                ("# nothing\n", None, "no rows"),
                ("from,to\n", STATIONS, "routes.csv: the file has no rows"),
                ("#REF!,b\n", None, "spreadsheet error"),
                (ROUTES, STATIONS + "Total,4.5,18.5,8\n", "row of totals"),
                ("intake,lunch,1\n", STATIONS, "station 'lunch' is not in"),
                (ROUTES, STATIONS + "test,1,1\n", "stations.csv:6: station 'test' is listed twice"),
                (ROUTES, STATIONS.replace(",8,", ",0,"), "stations.csv:4: 'service_rate'"),
                (ROUTES, STATIONS.replace(",3,2", ",3,2.5"), "whole number"),
                ("", "a;1;1.500\n", "thousands separator"),
                ("", "a;0,5;1.5\n", "decimal comma and line 1 a decimal point")]:
            with self.subTest(complaint):
                self.assert_refused(run("qnet", *self.files(routes, stations)), 2, complaint)
        self.assert_refused(run("qnet", "--routes /dev/zero"), 2, "not a text file")
        self.assert_refused(run("qnet", "--routes", self.scratch), 2, "Is a directory")
        self.assert_refused(run("qnet", "--generate full --size 1e6"), 2, "limit")
        self.assert_refused(run("qnet"), 2, "--routes")

    def matrix(self, text, stations=None):
        flags = ["--end 50 --matrix", self.write("matrix.txt", text)]
        return flags + (["--stations", self.write("stations.csv", stations)] if stations else [])

    def test_a_matrix_gives_the_result_of_its_edge_list(self):
        expected = self.output(*self.files(SQUARE_ROUTES, None))
        for text in [SQUARE, SQUARE.replace(" ", ","), SQUARE.replace(".", ","),
                     SQUARE.replace(" ", ";").replace(".", ",").encode("utf-16"),
                     "Table 3.1: the routing matrix\n\n" + SQUARE, "# from [12]\n" + SQUARE,
                     "- 60% 2/5\n1 - -\n3.0e-01 - -\n", ",0.6,0.4\n1,,\n0.3,,\n",
                     "1 2 3\n" + SQUARE, "1 0 .6 .4\n2 1 0 0\n3 .3 0 0\n",
                     "1 2 3\n1 0 .6 .4\n2 1 0 0\n3 .3 0 0\n",
                     "from/to,1,2,3\n1,0,.6,.4\n2,1,0,0\n3,.3,0,0\n",
                     '"","V1","V2","V3"\n"1",0,0.6,0.4\n"2",1,0,0\n"3",0.3,0,0\n',
                     "P = [0 0.6 0.4; 1 0 0; 0.3 0 0];\n",
                     "array([[0. , 0.6, 0.4],\n       [1. , 0. , 0. ],\n       [0.3, 0, 0]])\n"]:
            with self.subTest(text):
                self.assertEqual(self.output(*self.matrix(text)), expected)

    def test_a_matrix_meets_the_stations_by_name_or_in_turn(self):
        expected = self.output(*self.files(ROUTES))
        rows = [line.split(",") for line in MATRIX.splitlines()]
        for table in [rows, rows[1:], [row[1:] for row in rows], [row[1:] for row in rows[1:]],
                      [row[:1] + row[:0:-1] for row in rows],
                      [[cell if cell != "0" else "" for cell in row] for row in rows]]:
            text = "".join(",".join(row) + "\n" for row in table)
            with self.subTest(text):
                self.assertEqual(self.output(*self.matrix(text, STATIONS)), expected)
        shuffled = "3,1,9\n1,2,8\n2,0,7\n"
        self.assertEqual(self.output(*self.matrix(SQUARE, shuffled)),
                         self.output(*self.files(SQUARE_ROUTES, shuffled)))

    def test_a_wide_matrix(self):
        ring = "".join("0 " * (n + 1) + "0.5 " + "0 " * (198 - n) + "\n" for n in range(199))
        self.assertEqual(
            self.output(*self.matrix(ring + "0 " * 200)),
            self.output(*self.files("".join(f"{n} {n + 1} 0.5\n" for n in range(1, 200)), None)))

    def test_bad_matrices_are_named_with_their_line(self):
        for text, stations, complaint in [
                ("0 0.6 0.4\n1 0\n0.3 0 0\n", None, "matrix.txt:2: a routing matrix is square"),
                ("0 0.5 0.5\n1 0 0\n", None, "2 rows and 3 entries"),
                (",a,b,exit\na,0,.5,.5\nb,0,0,1\n", None, "2 rows and 3 entries"),
                (SQUARE.replace("0.6", "0.7"), None, "matrix.txt:1: the probabilities from"),
                (SQUARE.replace("0.6", "O.6"), None, "matrix.txt:1: column 2 needs"),
                (SQUARE.replace("0.3", "1/0"), None, "matrix.txt:3: column 1 needs"),
                (MATRIX.replace("\ntest", "\ntset"), None, "column 'test' has no row"),
                (MATRIX.replace("\ntest", "\nrepair"), None, "'repair' is listed twice"),
                (MATRIX.replace("test", "lunch"), STATIONS, "matrix.txt:4: station 'lunch'"),
                (SQUARE, STATIONS, "3 rows and no names"),
                (ROUTES, None, "--routes"), ("1 2\n" * 99, None, "--routes"),
                ("0 " * 5000, None, "limit of 4096"), ("", None, "no rows")]:
            with self.subTest(complaint):
                self.assert_refused(run("qnet", *self.matrix(text, stations)), 2, complaint)
        self.assert_refused(run("qnet", *self.matrix(SQUARE), *self.files(ROUTES)), 2, "one of")
        self.assert_refused(run("qnet", *self.matrix(SQUARE), "--undirected"), 2, "--routes")

    def test_a_matrix_is_not_taken_for_an_edge_list(self):
        for text, stations in [(SQUARE, None), (SQUARE, STATIONS), ("0,0.5\n1,0\n", None),
                               (SQUARE.replace(".", ","), None), (MATRIX, None),
                               ("a,0,0.5\nb,0.3,0\n", None), ("0 1 0 0\n" * 4, None)]:
            self.assert_refused(run("qnet", *self.files(text, stations)), 2, "--matrix")
        for text in ["0 1\n1 0\n", "from,to\n0.1,0.2\n0.2,0.1\n", "0.1 0.2\n0.2 0.3\n0.3 0.1\n"]:
            done = run("qnet", *self.files(text, None))
            self.assertEqual((done.returncode, done.stderr), (0, ""))
        done = run("qnet", *self.files("0 1 0\n0 0 1\n1 0 0\n", None))
        self.assertEqual(done.returncode, 0)
        self.assertIn("--matrix", done.stderr)

    def test_names_that_differ_by_a_slip_get_a_warning(self):
        for slip in ["Repair", "repair."]:
            done = run("qnet", *self.files(ROUTES.replace("test,repair", f"test,{slip}"), None))
            self.assertEqual(done.returncode, 0)
            self.assertIn(f"'repair' and '{slip}' are taken for two stations", done.stderr)

    def test_undirected_rows_go_both_ways(self):
        for once, twice in [("a b\nb c\nc c\n", "a b\nb a\nb c\nc b\nc c\n"),
                            ("a b .3\nb c .6\n", "a b .3\nb a .3\nb c .6\nc b .6\n")]:
            self.assertEqual(self.output(*self.files(once, None), "--undirected"),
                             self.output(*self.files(twice, None)))
        self.assert_refused(run("qnet", *self.files("a b .6\nc b .6\n", None), "--undirected"), 2,
                            "station 'b'", "both ends")

    def test_the_advice_converts_other_graph_formats(self):
        ring = "1 2\n1 4\n2 1\n2 3\n3 2\n3 4\n4 1\n4 3\n"
        market = "%%MatrixMarket matrix coordinate pattern general\n"
        for name, text, edges in [
                ("Matrix Market", market + "3 3 2\n1 2\n2 3\n", "1 2\n2 3\n"),
                ("Matrix Market", market.replace("pattern", "real") + "3 3 1\n1 2 .5\n", "1 2\n"),
                ("METIS", "% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", ring),
                ("METIS", "4 4 011\n7 2 5 4 1\n7 1 5 3 1\n7 2 1 4 1\n7 1 1 3 1\n", ring),
                ("METIS", "4 2\n3 4\n\n1\n1\n", "1 3\n1 4\n3 1\n4 1\n"),
                ("DIMACS", "c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "1 2\n2 3\n"),
                ("TNTP", "<NUMBER OF ZONES> 2\n<END OF METADATA>\n\n~\tinit\tterm\tcapacity\t;\n"
                 "\t1\t2\t2590.2\t;\n\t2\t1\t2340.4\t;\n", "1 2\n2 1\n")]:
            with self.subTest(text):
                flags = self.files(text, None)
                done = run("qnet", *flags)
                self.assert_refused(done, 2, name)
                program = re.search(r"`awk '(.*)' FILE`", done.stderr)[1]
                self.assertEqual(execute(["awk", program, str(flags[1])]).stdout, edges)
        for text in [market + "1 2\n2 3\n", "4 4\n2 4\n1 3\n2 4\n1 2\n", "digraph a\na b\n"]:
            self.output(*self.files(text, None))

    def test_matrix_market_is_never_read_as_something_else(self):
        for kind, body, advice in [
                ("array complex general", "2 1\n0.25 0.5\n0.75 0.125\n", "by column"),
                ("array complex hermitian", "% note\n \n2 2\n1 0\n.5 .5\n1 0\n", "by column"),
                ("array real general", "1 1\n0.5\n", "by column"),
                ("coordinate real general", "2 3 1\n1 2 0.5\n \n", "printing $3"),
                ("coordinate pattern symmetric", "2 2 1\n2 1\n", "FILE`, and add --undirected")]:
            banner = f"%%MatrixMarket matrix {kind}\n"
            for top in [banner, banner.upper(), banner.lower(), "\n " + banner, "% x\n" + banner]:
                for flag in ["--routes", "--matrix", "--stations"]:
                    with self.subTest(f"{flag} {top}"):
                        self.assert_refused(run("qnet", flag, self.write("m.mtx", top + body)), 2,
                                            "Matrix Market", advice)

    def test_a_converted_file_may_keep_its_banner(self):
        for flag, kind, body in [("--matrix", "array", "0 1\n0.5 0\n"),
                                 ("--routes", "coordinate", "1 2 1\n2 3 1\n")]:
            banner = f"%%MatrixMarket matrix {kind} real general\n"
            self.assertEqual(self.output(flag, self.write("kept", banner + body)),
                             self.output(flag, self.write("plain", body)))

    def test_packed_files_and_spreadsheets_are_named(self):
        data = ROUTES.encode()
        for content, name in [
                (gzip.compress(data), "gunzip"), (bz2.compress(data), "bunzip2"),
                (lzma.compress(data), "unxz"), (zipped("routes.csv", data), "unzip"),
                (tarfile.TarInfo("routes.csv").tobuf(), "tar -xf"),
                (zipped("xl/workbook.xml"), "Excel spreadsheet"),
                (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "OpenDoc"),
                (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "Excel spreadsheet"),
                ("\n<!DOCTYPE html>\n<html>".encode("utf-16"), "web page")]:
            self.assert_refused(run("qnet", *self.files(content)), 2, "routes.csv: this is", name)

    def test_a_header_that_lacks_a_column_is_named(self):
        for routes, stations, complaint in [
                ("from,probability\na,0.5\n", None, "routes.csv:1: the header lacks the column"),
                ("from,too\na,b\n", None, "lacks the column 'to'"),
                ("src,sink\n1,2\n2,3\n", None, "lacks the column 'to'"),
                ("u,v,weight\n1,2,1\n", None, "lacks the columns 'from' and 'to'"),
                (ROUTES, "Our shop, in March\nname,lambda\na,1\n",
                 "stations.csv:2: the header lacks the column 'service_rate'")]:
            self.assert_refused(run("qnet", *self.files(routes, stations)), 2, complaint)
        self.assertIn("\nsource,", self.output(*self.files("source,p\np,sink\n", None)))

    def test_typed_rounding_is_accepted_and_shared_evenly(self):
        def fan(*shares):
            return self.files("".join(f"a,s{n},{p}\n" for n, p in enumerate(shares)), None)
        for shares in [["0.3333334", "0.3333333", "0.3333334"], ["0.13", "0.88"],
                       ["16.7%"] * 6, ["1.67e-1"] * 6]:
            self.output(*fan(*shares))
        self.assertEqual(self.output(*fan(*["0.13"] * 8), "--end 9999"),
                         self.output(*fan(*["0.125"] * 8), "--end 9999"))
        self.output(*self.matrix("0.334 0.333 0.334\n0 0 0\n0 0 0\n"))
        for shares in [["0.34"] * 3, ["0.4", "0.4", "0.3"], ["0.130"] * 8, ["1", "0.01"]]:
            self.assert_refused(run("qnet", *fan(*shares)), 2, "past 1")

    def test_a_warm_up_past_the_end_gets_a_warning(self):
        for flags, warned in [("--warm-up 9 --end 9", True), ("--warm-up 2000", True),
                              ("--warm-up 1500 --end 1501", False), ("--end 0", False)]:
            done = run("qnet", "--generate ring --size 2", flags)
            self.assertEqual((done.returncode, "--warm-up" in done.stderr), (0, warned), flags)
        self.assertRegex(run("qnet", "--generate ring --exit 0 --end 1 --warm-up 2").stderr,
                         "--warm-up.*never settles")

    def test_names_stay_text(self):
        text = self.output(*self.files('from,to\n"Köln, ""Hbf""",=1+1\n-3,@x\n', None))
        self.assertEqual([row[0] for row in csv.reader(text.splitlines())][1:],
                         ['Köln, "Hbf"', "'=1+1", "-3", "'@x"])

    def test_an_input_file_is_never_the_output(self):
        flags = self.files(ROUTES)
        self.assert_refused(run("qnet", *flags, "--output", flags[1]), 2, "--routes names that")
        self.assertEqual(flags[1].read_text(), ROUTES)


if __name__ == "__main__":
    main()

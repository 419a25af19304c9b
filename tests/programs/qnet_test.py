"""hpsk-qnet against queueing theory, and on files as people save them."""
import csv
import math

from programs import DATA, MODES, SAMPLES, ProgramTest, main, needs_data, run

ROUTES = (SAMPLES / "shop-routes.csv").read_text()
STATIONS = (SAMPLES / "shop-stations.csv").read_text()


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

"""hpsk-fabric's Poisson traffic, slowdowns, ports, page, warm-up and units."""
import csv
import json
import math
import re
import statistics

from browser import needs_chromium, rendered
from fabric_test import (GATHER, HEADER, PROTOCOLS, RACK, SAMPLE, FabricTest, traffic, wire_bytes,
                         wire_time)
from programs import DATA, SAMPLES, main, needs_data, run

POISSON = ["--hosts 16 --load 0.6 --duration 100 --sizes", SAMPLES / "storage.sizes"]
INCAST = "--hosts 16 --generate incast --flow-size 200000"
COUNTERS = ["marks", "trims", "drops", "pauses"]


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


class Poisson(FabricTest):
    def drawn(self, sizes, flags="--load 0.5 --duration 200"):
        """The flows' ends and sizes, from a run that ends before it sends them."""
        flows = self.flows("--hosts 16 --end 1e-9", flags, "--sizes", self.write("sizes", sizes))
        return [(flow["source"], flow["destination"], flow["bytes"]) for flow in flows.values()]

    def test_the_flows_have_the_load_and_the_sizes(self):
        flows = self.drawn("100 20\n1100 60\n1100 70\n9100 100\n")
        sizes = [size for _, _, size in flows]
        self.assertAlmostEqual(wire_time(sum(sizes)) / 16 / 200, 0.5, delta=0.03)
        for size, share in [(99, 0), (100, 0.2), (600, 0.4), (1100, 0.7), (5100, 0.85), (9100, 1)]:
            self.assertAlmostEqual(statistics.mean(s <= size for s in sizes), share, delta=0.02)
        self.assertEqual({flow[:2] for flow in flows},
                         {(a, b) for a in range(16) for b in range(16) if a != b})

    def test_the_gaps_are_exponential(self):
        flows = self.flows("--hosts 16 --load 0.01 --duration 1000 --sizes",
                           self.write("sizes", "1000 1\n"))
        starts = [flows[number]["start_us"] for number in sorted(flows)]
        gaps = [b - a for a, b in zip(starts, starts[1:])]
        self.assertAlmostEqual(statistics.stdev(gaps) / statistics.mean(gaps), 1, delta=0.1)
        self.assertTrue(min(gaps) >= 0 and 990 < starts[-1] < 1000)

    def test_fractions_percentages_and_spreadsheets_are_alike(self):
        expected = self.drawn("0 0\n10000 25\n90000 100\n")
        for sizes in ["0\t0\r\n1e4\t0.25\r\n90000\t1",
                      "\ufeffsize,cdf\n0,0%\n10000,25%\n90000,100%\n"]:
            self.assertEqual(self.drawn(sizes), expected)
        self.assertEqual(self.drawn("1000 1\n", "--load 1e-9 --duration 1"), [])

    def test_refusals(self):
        for sizes, part in [("0 0\n10 50\n5 100\n", ":3: the size falls"),
                            ("0 0\n10 50\n20 40\n", ":3: the share falls"),
                            ("0 0\n10 97\n", ":2: the last share must be 1 or 100"),
                            ("0 100\n", "no size"), ("1 1\n", "past the limit")]:
            self.assert_refused(run("fabric", "--load 1 --duration 1000 --sizes",
                                    self.write("sizes", sizes)), 2, part)
        for flags, part in [(["--load 1"], "goes with --sizes"),
                            (["--load 1 --sizes", POISSON[1]], "needs --duration"),
                            ([*POISSON, "--generate incast"], "replaces")]:
            self.assert_refused(run("fabric", *flags), 2, part)


class Reports(FabricTest):
    def ports(self, *flags):
        self.flows(*flags, "--ports", self.scratch / "ports.csv")
        return {(row.pop("switch"), row.pop("to"), row["port"]):
                {key: float(value) for key, value in row.items()}
                for row in rows_of(self.scratch / "ports.csv")}

    def lone_slowdowns(self, sizes, topo, *flags):
        lines = [f"0->{destination} start {1000 * (4 * i + j)} size {size}"
                 for i, size in enumerate(sizes) for j, destination in enumerate([1, 2, 4, 15])]
        flows = self.flows(*self.files(traffic(lines), topo), *flags)
        return [flow["slowdown"] for flow in flows.values()]

    def test_a_lone_flow_has_a_slowdown_of_one(self):
        sizes = [1, 1000, 4086, 4087, 7000, 9000, 20430, 30000, 1000000]
        fast_above = RACK.replace("Gbps 50", "Gbps 400").replace("Oversubscribed 2", "")
        for topo, flags in [(None, "--protocol lossless"), (RACK, "--protocol lossless"),
                            (fast_above, "--protocol lossless"), (None, "--paths 1"),
                            (None, "--paths 1 --mtu 1500"), (fast_above, "--paths 1 --mtu 9000")]:
            self.assertEqual(set(self.lone_slowdowns(sizes, topo, flags)), {1}, flags)

    def test_a_lone_sprayed_flow_differs_only_by_the_luck_of_its_paths(self):
        for topo in [None, RACK]:
            self.assertEqual(set(self.lone_slowdowns([1, 1000, 4086], topo)), {1})
        self.assertEqual(set(self.lone_slowdowns([8172, 20430, 1000000], None)), {1})
        for slowdown in self.lone_slowdowns([4087, 7000, 9000, 30000], None):
            self.assertTrue(1 <= slowdown < 1.03)

    def test_slowdowns_by_size_agree_with_the_rows(self):
        flows = self.flows(*POISSON, "--duration 300").values()
        for name, low, high in [("", 0, 1e9), ("_below_10kB", 0, 1e4), ("_from_10kB", 1e4, 1e5),
                                ("_from_100kB", 1e5, 1e6), ("_from_1MB", 1e6, 1e9)]:
            values = [flow["slowdown"] for flow in flows if low <= flow["bytes"] < high]
            result = self.results[f"slowdown{name}"]
            self.assertEqual(result["count"], len(values))
            self.assertAlmostEqual(result["p99"] / percentile(values, 0.99), 1, delta=0.006)

    def test_a_port_has_the_queue_and_the_load_that_arithmetic_gives(self):
        # Two bursts of five packets meet, so the queue climbs to five and falls again.
        for protocol, payload in PROTOCOLS.items():
            lines = [f"{source}->0 start 0 size {5 * payload}" for source in [1, 2]]
            ports = self.ports(*self.files(traffic(lines), RACK), "--end 20 --protocol", protocol)
            port, size = ports["TOR 0", "host 0", "0"], payload + HEADER
            self.assertEqual(port["peak_queue_bytes"], 5 * size)
            self.assertAlmostEqual(port["mean_queue_bytes"], 25 * size * wire_time(size) / 20,
                                   delta=0.1)
            self.assertAlmostEqual(port["load"], 10 * wire_time(size) / 20, delta=1e-4)

    def test_ports_add_up_to_the_results_and_change_nothing(self):
        for protocol in PROTOCOLS:
            ports = self.ports(INCAST, "--protocol", protocol)
            recorded = self.last
            self.assertEqual(len(ports), 80)
            for name in COUNTERS:
                self.assertEqual(sum(port[name] for port in ports.values()), self.results[name])
            for port in ports.values():
                self.assertEqual(port["pauses"] > 0, 0 < port["pausing_us"] < self.last["time"])
            self.assertGreater(ports["TOR 0", "host 0", "0"]["load"] * self.last["time"],
                               0.999 * 15 * wire_time(wire_bytes(200000, protocol)))
            self.flows(INCAST, "--protocol", protocol)
            self.assertEqual(self.last["digest"], recorded["digest"])

    def test_a_warm_up_leaves_out_early_flows_and_counts(self):
        for flags in [POISSON, [INCAST, "--protocol lossless"], [INCAST], SAMPLE]:
            self.flows(*flags, "--end 30")
            early = self.results
            flows = self.flows(*flags, "--end 2000")
            whole = self.results
            ports = self.ports(*flags, "--end 2000 --warmup 30").values()
            late = sum(flow["start_us"] >= 30 for flow in flows.values())
            self.assertEqual([self.results["flows"], self.results["flows_finished"],
                              self.results.get("slowdown", {"count": 0})["count"]], [late] * 3)
            for name in ["bytes_delivered", "packets", "retransmissions", *COUNTERS]:
                self.assertEqual(self.results[name], whole[name] - early[name], name)
            self.assertEqual(sum(port["marks"] for port in ports), self.results["marks"])

    def test_series_add_up_to_the_results(self):
        self.flows(INCAST, "--series", self.scratch / "series.csv")
        rows = rows_of(self.scratch / "series.csv")
        for name in ["bytes_delivered", "marks", "trims"]:
            self.assertEqual(sum(float(row[name]) for row in rows), self.results[name])

    def test_one_answer_on_every_layout_and_across_a_checkpoint(self):
        def outcome(*more):
            flags = [*POISSON, "--warmup 20 --protocol", protocol, "--ports", ports, *more]
            return self.outcome(*flags), ports.read_text()

        ports, saved = self.scratch / "ports.csv", self.scratch / "saved"
        for protocol in PROTOCOLS:
            expected = outcome("--sync sequential --end 120")
            self.assertEqual(outcome("--threads 3 --sync optimistic --end 120"), expected)
            self.assertGreater(self.last["events_rolled_back"], 0)
            outcome("--threads 2 --end 50 --checkpoint", saved)
            self.assertEqual(outcome("--threads 1 --end 120 --restore", saved), expected)

    def test_unfinished_flows_say_what_they_wait_for(self):
        for layout in ["--sync sequential", "--threads 2"]:
            done = run("fabric", *SAMPLE, "--end 2 --json", layout)
            self.assertEqual(done.stderr.count(
                "flows are unfinished: 4 waiting for a trigger (such as trigger 1, fired by "
                "flow 1, flow 2, flow 3); 1 due to start after the end; 2 still sending\n"), 1)
        self.assertEqual(json.loads(done.stdout)["results"]["unfinished_trigger"], 4)
        for flags, cause in [("--protocol lossless --end 60", "paused"), ("--end 30", "lost"),
                             ("--credits on --end 60", "credit")]:
            self.flows(INCAST, "--flow-size 2M", flags)
            self.assertGreater(self.results[f"unfinished_{cause}"], 0)
        self.assertNotIn("unfinished", run("fabric", *SAMPLE).stderr)


class Units(FabricTest):
    def test_numbers_may_name_their_units(self):
        cm = GATHER.replace("start 2.5", "start 2500ns").replace("size 1000\n", "size 1 kB\n")
        topo = RACK.replace("Queue_Down 100000", "Queue_Down 100KB").replace(
            "Gbps 50", "Gbps 0.05Tbps").replace("_ns 500", "_ns 0.5us")
        self.assertEqual(self.flows(*self.files(cm, topo)), self.flows(*SAMPLE))
        lines = ["0->1 start 2us size 1.1MB", "0->1 start 1E3 size 2KIB"]
        flows = self.flows(*self.files(traffic(lines)))
        self.assertEqual([(flows[n]["start_us"], flows[n]["bytes"]) for n in [1, 2]],
                         [(2, 1100000), (1000, 2048)])

    def test_the_unit_of_starts(self):
        files = self.files(traffic(["1->15 start 0 size 1000000", "2->15 start 500000 size 1"]))
        self.assertRegex(run("fabric", *files).stderr, "t.cm:3: .* --start-unit")
        for unit, start in [("ps", 0.5), ("ns", 500), ("us", 500000)]:
            self.assertEqual(self.flows(*files, "--start-unit", unit)[2]["start_us"], start)
        self.assertNotIn("start is read", run("fabric", *files, "--start-unit us").stderr)
        self.assert_refused(run("fabric", "--start-unit ps"), 2, "goes with --traffic")

    def test_refusals_name_their_cause(self):
        for words, part in [("start 2e9 size 1", "in us, as --start-unit says"),
                            ("start 0 size 2M", "may end in B, kB, MB"),
                            ("start 0 size 2Mb", "bytes, not '2Mb'"),
                            ("start 0 size 2 us", "bytes, not '2 us'"),
                            ("start 0 size 0x10", "not '0x10'"),
                            ("trigger 1 start 750 size 1", "a delay after a trigger"),
                            ("trigger 1 trigger 2 size 1", "wait for only one trigger"),
                            ("send_done_trigger 1 send_done_trigger 2", "fire only one")]:
            self.assert_refused(run("fabric", *self.files(traffic([f"0->1 {words}"]))), 2,
                                "t.cm:2:", part)


class Page(FabricTest):
    @needs_chromium
    def test_the_page_agrees_with_the_tables(self):
        page, ports = self.scratch / "page.html", self.scratch / "ports.csv"
        flows = self.flows(*POISSON, "--html", page, "--ports", ports).values()
        self.assertNotRegex(page.read_text(), r"\b(src|href)=")
        shown = rendered(page)
        self.assertIn(f"{len(flows)} of {len(flows)} flows finished", shown)
        self.assertEqual(len(re.findall(r"<svg ", shown)), 6)
        self.assertNotIn("NaN", shown[shown.index("<main>"):])
        busiest = sorted(rows_of(ports), key=lambda row: -float(row["mean_queue_bytes"]))[:8]
        self.assertEqual(re.findall(r'<td class="text">(.*?)<', shown),
                         ["{switch} port {port} to {to}".format(**row) for row in busiest])

        chart = re.search(r'aria-label="Completion times">(.*?)</svg>', shown)[1]
        across = {label: float(x)
                  for x, label in re.findall(r'<text x="([\d.]+)"[^>]*middle">(\d+)<', chart)}
        upward = {label: float(y) - 4
                  for y, label in re.findall(r'y="([\d.]+)"[^>]*end">(\d+)<', chart)}
        corners = [(float(x), float(y)) for x, y in re.findall(r"L([\d.]+) ([\d.]+)", chart)]
        for share in [0.1, 0.5, 0.9]:
            time = percentile([flow["finish_us"] - flow["start_us"] for flow in flows], share)
            height = upward["0"] + share * (upward["100"] - upward["0"])
            place = across["10"] + math.log10(time / 10) * (across["100"] - across["10"])
            self.assertAlmostEqual(next(x for x, y in corners if y <= height + 0.05), place,
                                   delta=1)


class Data(FabricTest):
    @needs_data
    def test_data_has_distributions_that_are_read(self):
        for name, median in [("FbHdp", 700), ("WebSearch", 73077)]:
            flows = self.flows("--end 1e-9 --load 0.5 --duration", median / 5, "--sizes",
                               DATA / "rdma" / f"{name}_distribution.txt").values()
            self.assertAlmostEqual(statistics.mean(flow["bytes"] <= median for flow in flows), 0.5,
                                   delta=0.05)


if __name__ == "__main__":
    main()

"""hpsk-fabric: bounds that no network can beat, its files, its page, and htsim's results."""
import csv
import gzip
import math
import random
import re

from programs import DATA, MODES, SAMPLES, ProgramTest, answer, main, needs_data, run

PROTOCOLS = {"spray": 4086, "lossless": 4000}
HEADER = 64
RACK = (SAMPLES / "rack.topo").read_text()
GATHER = (SAMPLES / "gather.cm").read_text()
SAMPLE = ["--topology", SAMPLES / "rack.topo", "--traffic", SAMPLES / "gather.cm"]


def wire_time(size, gbps=100):
    return size * 8 / gbps / 1000


def wire_bytes(size, protocol):
    packets = math.ceil(size / PROTOCOLS[protocol])
    return packets * HEADER + (size if protocol == "spray" else packets * PROTOCOLS[protocol])


def traffic(lines, hosts=16):
    return "\n".join([f"Nodes {hosts}", *lines, ""])


def random_topology(dice):
    """The text, the hosts, and for each tier: the hosts below a switch, Gbit/s and latency."""
    children = [dice.randint(2, 3) for _ in range(dice.choice([2, 3]))]
    bundles = [1] + [dice.randint(1, 2) for _ in children[1:]]
    hosts = math.prod(children)
    text = f"Nodes {hosts}\nTiers {len(children)}\nPodsize {math.prod(children[:2])}\n"
    tiers = []
    for number, count in enumerate(children):
        gbps, latency = dice.choice([25, 100, 400]), dice.choice([20, 300, 1000])
        text += (f"Tier {number}\nDownlink_speed_Gbps {gbps}\nDownlink_Latency_ns {latency}\n"
                 f"Radix_Down {count * bundles[number]}\nBundle {bundles[number]}\n"
                 f"Switch_Latency_ns {dice.choice([0, 250])}\n"
                 + f"Queue_Down {dice.choice([4150, 20000])}\n" * dice.randint(0, 1))
        if number + 1 < len(children):
            text += f"Radix_Up {dice.randint(2, 3) * bundles[number + 1]}\n"
        tiers.append((math.prod(children[:number + 1]), gbps, latency / 1000))
    return text, hosts, tiers


def random_traffic(dice, hosts):
    lines = []
    for number in range(1, 41):
        begin = f"trigger {number - 10}" if number > 30 else f"start {dice.uniform(0, 30):.2f}"
        fires = f" {dice.choice(['send', 'recv'])}_done_trigger {number}" * (20 < number <= 30)
        lines.append(f"{dice.randrange(hosts)}->{dice.choice([0, dice.randrange(hosts)])} {begin} "
                     f"size {dice.choice([1, 4086, 4087, dice.randrange(1, 150000)])}{fires}")
    lines += [f"trigger id {number} oneshot" for number in range(21, 31)]
    lines += ["failure switch_type TOR switch_id 1 link_id 0"] * dice.randint(0, 1)
    return traffic(lines, hosts)


class FabricTest(ProgramTest):
    def flows(self, *flags, **options):
        """The rows by flow, with the summary left in `last`."""
        path = self.scratch / "flows.csv"
        self.last = self.summary("fabric", *flags, "--quiet --output", path, **options)
        self.results = self.last["results"]
        with path.open() as file:
            rows = [{key: float(value or "nan") for key, value in row.items()}
                    for row in csv.DictReader(file)]
        if not any("--warmup" in str(flag) for flag in flags):
            self.assertEqual(len({row["flow"] for row in rows}), self.results["flows"])
        return {int(row["flow"]): row for row in rows}

    def files(self, cm, topo=None):
        return ["--traffic", self.write("t.cm", cm)] + (
            ["--topology", self.write("t.topo", topo)] if topo else [])

    def outcome(self, *flags, **options):
        page = self.scratch / "page.html"
        self.flows(*flags, "--html", page, **options)
        return answer(self.last), (self.scratch / "flows.csv").read_text(), page.read_text()

    def assert_all_arrived(self, flows):
        self.assertEqual(self.results["flows_finished"], len(flows))
        self.assertEqual(self.results["bytes_delivered"], sum(f["bytes"] for f in flows.values()))


class Network(FabricTest):
    def test_a_lone_flow_takes_exactly_its_wire_time(self):
        for protocol, payload in PROTOCOLS.items():
            for destination, links in [(1, 2), (2, 4), (15, 6)]:
                for packets in [1, 100]:
                    line = f"0->{destination} start 3 size {packets * payload}"
                    flow = self.flows(*self.files(traffic([line])), "--protocol", protocol)[1]
                    expected = (3 + 2 * links + (packets + links - 1) * wire_time(payload + HEADER)
                                + links * wire_time(HEADER))
                    self.assertAlmostEqual(flow["finish_us"], expected, delta=0.001)

    def test_each_tier_has_its_own_speed_and_latencies(self):
        flow = self.flows(*self.files(traffic(["0->15 start 0 size 4086"]), RACK))[1]
        size = 4086 + 2 * HEADER
        expected = 2 * (2 * 0.5 + 2 * 1 + 2 * 0.3) + 2 * wire_time(size) + 2 * wire_time(size, 50)
        self.assertAlmostEqual(flow["finish_us"], expected, delta=0.001)

    def test_an_incast_fills_its_link_and_no_more(self):
        for protocol in PROTOCOLS:
            flows = self.flows("--generate incast --hosts 54 --flow-size 300000 --protocol",
                               protocol)
            self.assert_all_arrived(flows)
            least = 53 * wire_time(wire_bytes(300000, protocol))
            self.assertTrue(least < self.results["finish_us"]["max"] < 1.1 * least)
            signs = [self.results[name] > 0 for name in ["marks", "trims", "pauses"]]
            self.assertEqual(signs, [protocol == "spray"] * 2 + [protocol == "lossless"])
            self.assertEqual(self.results["retransmissions"], self.results["trims"])
            self.assertEqual(self.results["duplicates"] + self.results["drops"], 0)

    def test_pauses_spread_back_and_hold_up_a_flow_that_meets_no_congestion(self):
        lines = [f"{source}->0 start 0 size 2000000" for source in [1, 2, 4, 8, 15]]
        flows = self.flows(*self.files(traffic([*lines, "15->14 start 0 size 1000000"])),
                           "--protocol lossless")
        self.assert_all_arrived(flows)
        # Sharing its host's link with one other flow would only double its time.
        self.assertGreater(flows[6]["finish_us"], 4 * wire_time(wire_bytes(1000000, "lossless")))

    def overwhelm_one_port(self, size, latency):
        topo = ("Nodes 512\nTiers 2\nPodsize 512\nTier 0\nDownlink_speed_Gbps 100\nRadix_Down 32\n"
                f"Radix_Up 16\nDownlink_Latency_ns {latency}\nQueue_Down 4150\nTier 1\n"
                f"Radix_Down 16\nDownlink_speed_Gbps 100\nDownlink_Latency_ns {latency}\n")
        self.assert_all_arrived(self.flows("--generate incast --verify --flow-size", size,
                                           "--topology", self.write("t.topo", topo)))

    def test_time_outs_recover_from_dropped_headers(self):
        self.overwhelm_one_port(20000, latency=100)
        self.assertGreater(self.results["drops"], 0)
        self.assertGreater(self.results["timeouts"], 0)

    def test_packets_that_come_twice_are_delivered_once(self):
        self.overwhelm_one_port(9000, latency=1000)
        self.assertGreater(self.results["duplicates"], 0)

    def test_random_networks_keep_their_bounds_and_one_answer(self):
        rolled_back = 0
        for seed in range(12):
            dice = random.Random(seed)
            topo, hosts, tiers = random_topology(dice)
            protocol = list(PROTOCOLS)[seed % 2]
            flags = [*self.files(random_traffic(dice, hosts), topo), "--protocol", protocol]
            flows = self.flows(*flags, "--sync sequential")
            self.assert_all_arrived(flows)
            for flow in flows.values():
                crossed = tiers[:1 + sum(flow["source"] // below != flow["destination"] // below
                                         for below, _, _ in tiers)]
                self.assertGreater(flow["finish_us"] - flow["start_us"],
                                   wire_time(wire_bytes(flow["bytes"], protocol), tiers[0][1])
                                   + 4 * sum(latency for _, _, latency in crossed))
            inward = [flow for flow in flows.values() if flow["destination"] == 0]
            self.assertGreater(max(flow["finish_us"] for flow in inward),
                               wire_time(sum(flow["bytes"] for flow in inward), tiers[0][1]))
            self.assertEqual(self.outcome(*flags, "--threads 3 --balance restless --sync",
                                          MODES[seed // 2 % 4]),
                             self.outcome(*flags, "--sync sequential"), seed)
            self.flows(*flags, "--threads 2 --sync optimistic --verify")
            rolled_back += self.last["events_rolled_back"]
        self.assertGreater(rolled_back, 0)

    def test_a_checkpoint_changes_nothing(self):
        saved = self.scratch / "saved"
        for protocol in PROTOCOLS:
            flags = ["--generate incast --hosts 16 --flow-size 200000 --protocol", protocol]
            expected = self.outcome(*flags, "--check-rollback")
            self.outcome(*flags, "--threads 3 --end 170 --checkpoint", saved)
            self.assertLess(self.results["flows_finished"], 15)
            self.assertEqual(self.outcome(*flags, "--threads 2 --restore", saved), expected)

    def test_flows_that_an_early_end_cuts_off_have_empty_times(self):
        flows = self.flows(*SAMPLE, "--end 20")
        self.assertEqual([flow["start_us"] for flow in map(flows.get, [1, 2, 3])], [0, 0, 2.5])
        self.assertTrue(math.isnan(flows[1]["finish_us"]) and math.isnan(flows[4]["start_us"]))

    def test_the_three_kinds_of_trigger(self):
        flows = self.flows(*SAMPLE)
        gathered = max(flows[number]["finish_us"] for number in [1, 2, 3])
        self.assertTrue(gathered - 5 < flows[4]["start_us"] < gathered - 3.6)
        self.assertEqual(flows[5]["start_us"], flows[4]["finish_us"])
        self.assertEqual(flows[6]["start_us"], flows[5]["finish_us"])
        self.assertTrue(flows[6]["start_us"] < flows[7]["start_us"] < flows[6]["finish_us"])

    def test_failed_links_carry_nothing(self):
        lines = [f"{host}->{host + 4} start 0 size 400000" for host in range(4)]
        for kind, failures in [("TOR", [(0, 0), (0, 1), (0, 3)]),
                               ("AGG", [(0, 2), (0, 3), (1, 2)])]:
            failed = [f"failure switch_type {kind} switch_id {n} link_id {m}" for n, m in failures]
            self.assert_all_arrived(self.flows(*self.files(traffic(lines + failed), RACK)))
            least = 4 * wire_time(wire_bytes(400000, "spray"), 50)
            self.assertTrue(least < self.results["finish_us"]["max"] < 1.2 * least)

    def test_generated_traffic(self):
        def pairs(*flags):
            flows = self.flows("--hosts 16 --flow-size 16000 --generate", *flags)
            self.assert_all_arrived(flows)
            return sorted((flow["source"], flow["destination"]) for flow in flows.values()), flows

        ends, _ = pairs("permutation")
        self.assertEqual([sorted(side) for side in zip(*ends)], [list(range(16))] * 2)
        self.assertFalse(any(a == b for a, b in ends))
        self.assertNotEqual(ends, pairs("permutation --seed 5")[0])
        ends, flows = pairs("all-to-all --concurrent 3")
        self.assertEqual(ends, [(a, b) for a in range(16) for b in range(16) if a != b])
        self.assertEqual(sum(flow["start_us"] == 0 for flow in flows.values()), 3 * 16)
        ends, flows = pairs("all-reduce")
        self.assertEqual(ends, sorted([(a, (a + 1) % 16) for a in range(16)] * 30))
        self.assertEqual(self.results["bytes_delivered"], 30 * 16000)
        self.assertGreater(self.results["finish_us"]["max"], 30 * 2)


class Files(FabricTest):
    def test_bad_traffic_is_refused_with_its_line(self):
        for old, new, line, part in [
                ("size 1000\n", "size 1000 prio 1\n", 12, "prio is not supported"),
                ("size 1000\n", "size 1000 msg 1\n", 12, "msg is not supported"),
                ("size 1000\n", "size 1000 colour 1\n", 12, "'colour' is not an attribute"),
                (" size 1000\n", "\n", 12, "no size"),
                ("size 1000\n", "size 1e99\n", 12, "size must be a whole number"),
                ("size 1000\n", "size 1000 start 4\n", 12, "both a start and a trigger"),
                ("start 2.5", "start nan", 8, "start must be a number"),
                ("12->13", "12->16", 12, "there is no host 16"),
                ("12->13", "12-13", 12, "two hosts"),
                ("id 7", "id 2", 12, "the flow on line 7 has id 2"),
                ("Connections 7", "Connections 8", 3, "the file has 7"),
                ("Nodes 16", "Nodes 17", 2, "the topology has 16 hosts"),
                ("id 3 oneshot", "id 4 oneshot", 11, "no line defines trigger 3"),
                ("count 3", "count 4", 9, "would never start"),
                ("id 2 multishot", "id 2 oneshot", 10, "once more"),
                (" count 3", "", 13, "needs a count"),
                ("TOR", "SPINE", 16, "TOR, AGG or CORE"),
                ("TOR", "CORE", 16, "there is no CORE switch 0"),
                ("link_id 1", "link_id 4", 16, "has no link 4")]:
            self.assertIn(old, GATHER)
            self.assert_refused(run("fabric", *self.files(GATHER.replace(old, new), RACK)), 2,
                                f"t.cm:{line}:", part)

    def test_bad_topologies_are_refused_with_their_line(self):
        for old, new, line, part in [
                ("Tiers 2", "Tiers 4", 3, "from 2 to 3"),
                ("Tiers 2", "Tiers 3", 15, "Tier 1 has no Radix_Up"),
                ("Podsize 16", "Podsize 8", 4, "one pod"),
                ("Oversubscribed 2", "Oversubscribed 4", 12, "make it 2"),
                ("Oversubscribed 2", "Planes 2", 12, "'Planes' is not a setting"),
                ("Oversubscribed 2", "Bundle 2", 12, "a host has one link"),
                ("Oversubscribed 2", "Radix_Up 4", 12, "given on line 11"),
                ("Queue_Down 100000", "Queue_Down 100", 13, "from 4150"),
                ("Radix_Down 8", "Radix_Down 6", 18, "needs 8"),
                ("Bundle 2", "Bundle 3", 11, "not a multiple"),
                ("Bundle 2", "Bundle 2\nQueue_Up 9000", 20, "top tier"),
                ("Gbps 50", "Gbps 50 each", 16, "one word too many")]:
            self.assertIn(old, RACK)
            self.assert_refused(run("fabric", *self.files(GATHER, RACK.replace(old, new))), 2,
                                f"t.topo:{line}:", part)

    def test_other_refusals(self):
        cut = [f"failure switch_type TOR switch_id 0 link_id {link}" for link in range(2)]
        for cm, topo, part in [(RACK, None, "goes with --topology"),
                               (GATHER, GATHER, "goes with --traffic"),
                               (gzip.compress(GATHER.encode()), None, "gzip"),
                               ("", None, "no flow"),
                               (traffic(["0->1 start 0 size 1"], 32), None, "16 and 54"),
                               (traffic(["0->5 start 0 size 1", *cut]), None, "no shortest path")]:
            self.assert_refused(run("fabric", *self.files(cm, topo)), 2, part)
        self.assert_refused(run("fabric", *SAMPLE, "--generate incast"), 2, "replaces")
        self.assert_refused(run("fabric", "--generate all-to-all --hosts 8192"), 2, "limit")

    def test_files_as_people_save_them(self):
        def retyped(text):
            text = text.replace(" ", " \t").replace("->", " -> ").replace("\n", " # note\r\n")
            return text.upper().encode("utf-16")

        self.assertEqual(self.flows(*self.files(retyped(GATHER), retyped(RACK))),
                         self.flows(*SAMPLE))

    def test_a_start_in_picoseconds_gets_a_warning(self):
        done = run("fabric", *self.files(traffic(["0->1 start 16000000 size 1"])))
        self.assertEqual(done.returncode, 0)
        self.assertIn("t.cm:2: start is read in microseconds", done.stderr)


class Page(FabricTest):
    def test_the_load_adds_up_to_the_traffic(self):
        page = self.outcome(*self.files(traffic(["0->15 start 0 size 8172000"])))[2]
        for tier, links in enumerate([2, 2, 4]):
            rows = re.findall(rf'"tier":{tier},"width":(\d+),"down":\[(.*?)\]', page)
            busy = sum(int(width) * links * sum(map(int, loads.split(","))) / 1000
                       for width, loads in rows)
            self.assertAlmostEqual(busy / wire_time(2000 * 4150), 1, delta=0.02)


class Data(FabricTest):
    @needs_data
    def test_data_agrees_with_htsim(self):
        with (DATA / "fabric" / "expected.csv").open() as file:
            rows = list(csv.DictReader(file))
        self.assertGreater(len(rows), 0)
        for row in rows:
            topology = ["--topology", DATA / "fabric" / row["topology"]] * bool(row["topology"])
            flows = self.flows("--traffic", DATA / "fabric" / row["traffic"], *topology,
                               "--protocol", row["protocol"])
            self.assertEqual(len(flows), int(row["flows"]))
            self.assert_all_arrived(flows)
            collides = row["protocol"] == "lossless" and re.match("perm|alltoall", row["traffic"])
            checks = [("mean", "mean", 0.15)] + [("last", "max", 0.1)] * (not collides)
            for name, key, margin in checks:
                margin = 0.01 if len(flows) <= 2 else margin
                self.assertTrue(float(row[f"{name}_finish_low"]) * (1 - margin)
                                <= self.results["finish_us"][key]
                                <= float(row[f"{name}_finish_high"]) * (1 + margin), (row, name))


if __name__ == "__main__":
    main()

"""hpsk-fabric's topologies: the standard tree's flags, graphs, rails, and links that fail."""
import math
import random
from itertools import product

from fabric_test import HEADER, PROTOCOLS, FabricTest, traffic, wire_bytes, wire_time
from programs import DATA, MODES, SAMPLES, main, needs_data, run

TWIN = (SAMPLES / "twin.graph").read_text()
TRANSPORTS = ["--protocol lossless", "--protocol spray", "--credits on", "--trimming off"]
PACKET = 4086 + HEADER


def edge_list(nodes, switches, links):
    """A link is its two nodes, and perhaps Gbit/s, microseconds and an error rate."""
    lines = [f"{nodes} {len(switches)} {len(links)}", " ".join(map(str, switches))]
    for link in links:
        lines.append("{} {} {}Gbps {}us {}".format(*link, *(100, 1, 0)[len(link) - 2:]))
    return "\n".join([*lines, ""])


def random_graph(dice, error_rate):
    """A ring of switches with chords, hosts of up to three ports, and ids in any order."""
    ids = dice.sample(range(14), 14)
    hosts, switches = ids[:7], ids[7:]
    pairs = list(zip(switches, switches[1:] + switches[:1]))
    pairs += [dice.sample(switches, 2) for _ in range(3)] + [hosts[:2]]
    pairs += [(host, dice.choice(switches)) for host in hosts for _ in range(dice.randint(1, 3))]
    links = [(*pair, dice.choice([25, 100, 400]), dice.choice([0.05, 1]), error_rate)
             for pair in pairs]
    return edge_list(14, switches, links), hosts, pairs


class GraphTest(FabricTest):
    def graph(self, text, lines=None):
        flags = ["--graph", self.write("t.graph", text)]
        return flags + self.files(traffic(lines, int(text.split()[0]))) if lines else flags

    def last_finish(self, *flags):
        self.assert_all_arrived(self.flows(*flags))
        return self.results["finish_us"]["max"]


class Trees(GraphTest):
    def test_the_flags_of_the_standard_tree(self):
        for tiers, hosts in [(2, 18), (3, 16)]:
            links = 2 * tiers
            finish = self.last_finish(
                *self.files(traffic(["0->15 start 0 size 4086"], hosts)),
                f"--tiers {tiers} --link-speed 40 --link-latency 0.5 --switch-latency 0.2")
            self.assertAlmostEqual(finish, links * (1 + wire_time(PACKET + HEADER, 40))
                                   + 2 * (links - 1) * 0.2)

    def test_degraded_links_have_a_quarter_of_their_speed(self):
        def delay(line, hosts, flags):
            flags = [*self.files(traffic([f"{line} start 0 size 4086"], hosts)), flags]
            return self.last_finish(*flags, "--degraded 4") - self.last_finish(*flags)

        self.assertAlmostEqual(delay("0->7", 8, "--tiers 2"), 6 * wire_time(PACKET + HEADER))
        self.assertAlmostEqual(delay("15->0", 16, "--tiers 3"), 3 * wire_time(PACKET))
        self.assertAlmostEqual(delay("0->15", 16, "--tiers 3"), 3 * wire_time(HEADER))
        self.assertEqual(delay("4->15", 16, "--tiers 3"), 0)

    def test_flags_that_do_not_go_together(self):
        twin = ["--graph", SAMPLES / "twin.graph"]
        for flags, part in [(["--tiers 2 --hosts 54"], "50 and 72"),
                            (["--topology", SAMPLES / "rack.topo", "--link-speed 1"], "replaces"),
                            ([*twin, "--network rails"], "only one"),
                            ([*twin, "--hosts 16"], "replaces"),
                            ([*twin, "--degraded 1"], "fat tree"),
                            (["--gpus 4"], "--network rails"),
                            (["--network rails --hosts 12"], "multiple of --gpus"),
                            (["--network rails --hosts 16 --servers 3"], "has 24"),
                            (["--network rails --servers 9000"], "1024 ports")]:
            self.assert_refused(run("fabric", *flags), 2, part)


class Graphs(GraphTest):
    def test_credits_follow_the_link_of_the_receiver(self):
        star = edge_list(6, [0], [(0, 1, 25), *((0, host) for host in range(2, 6))])
        flags = self.graph(star, [f"{host}->1 start 0 size 1000000" for host in range(2, 6)])
        finish = self.last_finish(*flags, "--credits on --congestion none --first-window 1")
        self.assertEqual(self.results["trims"], 0)
        self.assertLess(finish, 1.1 * wire_time(4000000, 25))

    def test_a_fat_tree_gives_the_same_times_as_a_graph(self):
        links = [(host, 16 + host // 2) for host in range(16)]
        links += [(16 + tor, 24 + tor // 2 * 2 + i) for tor in range(8) for i in range(2)]
        links += [(24 + agg, 32 + agg % 2 + 2 * i) for agg in range(8) for i in range(2)]
        graph = self.graph(edge_list(36, range(16, 36), links))
        for protocol in PROTOCOLS:
            flags = f"--generate all-to-all --flow-size 90000 --concurrent 4 --protocol {protocol}"
            self.assertEqual(self.flows(*graph, flags, "--switch-latency 0.25"),
                             self.flows("--hosts 16", flags, "--switch-latency 0.25"))

    def test_each_link_has_its_own_speed_and_delay_and_ids_are_the_files(self):
        text = edge_list(5, [0, 3], [(4, 0, 10, 2), (0, 3, 400, 0.5), (3, 1, 25, 3)])
        flow = self.flows(*self.graph(text, ["4->1 start 0 size 4086"]))[1]
        self.assertEqual((flow["source"], flow["destination"]), (4, 1))
        self.assertAlmostEqual(flow["finish_us"], 11 + sum(
            wire_time(PACKET + HEADER, gbps) for gbps in [10, 400, 25]), delta=0.001)

    def test_all_shortest_paths_are_used_and_no_other(self):
        links = [(0, 2), (1, 3)] + [(edge, middle, 10) for edge in [2, 3] for middle in [4, 5, 6]]
        text = edge_list(9, range(2, 9), links + [(2, 7), (7, 8), (8, 3)])
        least = wire_time(wire_bytes(2000000, "spray"), 30)
        finish = self.last_finish(*self.graph(text, ["0->1 start 0 size 2000000"]))
        self.assertTrue(least < finish < 1.4 * least, finish / least)

    def test_rails_keep_a_servers_traffic_inside_it(self):
        flags = "--network rails --gpus 4 --leaf-servers 2 --link-speed 200 --server-speed 1000"
        for destination, links, gbps, latency in [(3, 2, 1000, 0.25), (4, 2, 200, 1),
                                                  (5, 4, 200, 1), (8, 4, 200, 1)]:
            files = self.files(traffic([f"0->{destination} start 0 size 4086"], 12))
            self.assertAlmostEqual(self.last_finish(*files, flags),
                                   links * (2 * latency + wire_time(PACKET + HEADER, gbps)))

    def test_a_flow_inside_a_server_nears_its_speed(self):
        files = self.files(traffic(["0->1 start 0 size 20000000"]))
        for protocol in PROTOCOLS:
            self.assertLess(self.last_finish(*files, "--network rails --protocol", protocol),
                            1.25 * wire_time(20000000, 2400))

    def test_a_hosts_ports_send_at_once(self):
        files = self.files(traffic(["0->1 start 0 size 4000000", "0->8 start 0 size 4000000"]))
        for protocol in PROTOCOLS:
            finish = self.last_finish(*files, "--network rails --server-speed 100",
                                      "--server-latency 1 --protocol", protocol)
            self.assertLess(finish, 1.1 * wire_time(4000000))

    def test_an_error_rate_loses_its_share(self):
        flags = self.graph(edge_list(3, [2], [(0, 2, 100, 1, 0.05), (1, 2)]),
                           ["0->1 start 0 size 2000000"])
        self.last_finish(*flags)
        self.assertTrue(0.04 < self.results["lost"] / self.results["packets"] < 0.12, self.results)
        self.assert_refused(run("fabric", *flags, "--protocol lossless"), 2, "error rate")

    def test_random_graphs_have_one_answer(self):
        rolled_back = lost = 0
        saved = self.scratch / "saved"
        for seed in range(8):
            dice = random.Random(seed)
            sprays = seed % 4 > 0
            text, hosts, pairs = random_graph(dice, 0.002 * (seed % 2))
            lines = ["{}->{} start {} size 150000".format(*dice.sample(hosts, 2), 2 * number)
                     for number in range(12)]
            lines += [f"failure link {a}-{b} at {dice.randint(5, 30)} until {dice.randint(31, 90)}"
                      for a, b in dice.sample(pairs, 4 * sprays)]
            flags = [*self.graph(text, lines), TRANSPORTS[seed % 4]]
            expected = self.outcome(*flags, "--sync sequential --check-rollback")
            self.assertEqual(self.results["flows_finished"], 12, seed)
            lost += self.results.get("lost", 0)
            self.assertEqual(self.outcome(*flags, "--threads 3 --sync", MODES[seed // 2]), expected)
            self.outcome(*flags, "--threads 2 --sync optimistic --end 25 --checkpoint", saved)
            rolled_back += self.last["events_rolled_back"]
            self.assertEqual(self.outcome(*flags, "--threads 2 --restore", saved), expected)
        self.assertGreater(min(rolled_back, lost), 0)

    def test_files_as_people_save_them(self):
        flags = "--flow-size 50000"
        expected = self.flows(*self.graph(TWIN), flags)
        for text in [TWIN.replace(" ", " \t").replace("\n", "\r\n\r\n").encode("utf-16"),
                     TWIN.replace("4 5 6 7", "4 5\n6 7") + "\nFirst line: nodes, switches, links\n",
                     TWIN.replace("100Gbps", "100000 Mbps").replace("1000ns", "1e-6s"),
                     TWIN.replace("400Gbps", "400Gb/s").replace("25Gbps", "25000000000")]:
            self.assertEqual(self.flows(*self.graph(text), flags), expected)
        done = run("fabric", *self.graph(TWIN + "6 7 1Gbps 1us 0\n"), flags)
        self.assertIn("t.graph:12: line 2 counts 8 links", done.stderr)

    def test_bad_graphs_are_refused_with_their_line(self):
        for old, new, part in [("8 4 8", "8 4 9", ":2: this counts 9 links"),
                               ("8 4 8", "8 3 8", ":3: line 2 counts only 3"),
                               ("8 4 8", "9999999 4 8", ":2: the count of nodes"),
                               ("4 5 6 7", "4 5 6 6", ":3: switch 6 is listed twice"),
                               ("0 4 100", "0 8 100", ":4: there is no node 8"),
                               ("0 4 100", "4 4 100", ":4: a link joins node 4 to itself"),
                               ("25Gbps", "25Gbits", ":10: a link's speed"),
                               ("25Gbps", "25", ":10: a link's speed"),
                               ("2us", "0ms", ":10: a link's delay"),
                               ("2us 0", "2us 0.9", ":10: a link's error rate"),
                               (TWIN, "# nothing", "no counts"),
                               (TWIN, "2 0 1\n0 1 1Gbps 1us 0", "needs a switch"),
                               (TWIN, traffic([]), "htsim's files")]:
            self.assert_refused(run("fabric", *self.graph(TWIN.replace(old, new))), 2, part)

    def test_hosts_never_forward(self):
        text = edge_list(5, [0, 1], [(2, 0), (0, 3), (3, 1), (1, 4)])
        for line, part in [("2->4", "t.cm:2: no path through switches leads from host 2 to host 4"),
                           ("2->1", "t.cm:2: node 1 is a switch")]:
            done = run("fabric", *self.graph(text, [f"{line} start 0 size 1"]))
            self.assert_refused(done, 2, part)


class Failures(GraphTest):
    LONE = ["0->15 start 0 size 2000000"]

    def test_losses_last_as_long_as_the_routes_lag(self):
        flags = [*self.files(traffic(self.LONE)), "--fail AGG0-CORE0 --fail-at 20 --reroute-delay"]
        lost = []
        for delay in [0, 10, 1000]:
            self.last_finish(*flags, delay)
            lost.append(self.results["lost"])
        self.assertTrue(lost[0] < 5 < lost[1] < 20 < lost[2], lost)

    def test_the_flag_and_both_lines_agree(self):
        expected = self.flows(*self.files(traffic(self.LONE)),
                              "--fail tor0-agg1 --fail-at 20 --repair-at 60")
        for link in ["link AGG1-TOR0", "switch_type TOR switch_id 0 link_id 1"]:
            lines = [*self.LONE, f"failure {link} at 20 until 60"]
            self.assertEqual(self.flows(*self.files(traffic(lines))), expected)

    def test_a_flow_with_no_path_waits_for_a_repair_or_else_stops(self):
        files = self.files(traffic(self.LONE + ["4->8 start 0 size 2000000"]))
        for links, transport in product(["host15-TOR7", "TOR0-AGG0+TOR7-AGG7"], TRANSPORTS[1:]):
            flags = [*files, transport]
            flows = self.flows(*flags, "--fail", links, "--fail-at 50")
            self.assertTrue(math.isnan(flows[1]["finish_us"]) and flows[2]["finish_us"] > 0)
            self.assertEqual(self.results["unfinished_no_path"], 1)
            for time in [0, 50]:
                self.assertGreater(self.last_finish(*flags, "--fail", links, "--fail-at", time,
                                                    "--repair-at 900"), 900)

    def test_a_graph_finds_longer_paths_and_other_ports(self):
        files = self.files(traffic(["0->1 start 0 size 20000000"]))
        flags = [*files, "--network rails --fail 0-16 --fail-at 10"]
        self.assertGreater(self.last_finish(*flags), wire_time(10000000))
        self.assertGreater(self.results["lost"], 0)
        self.assertLess(self.last_finish(*flags, "--repair-at 200"), wire_time(10000000))

    def test_bad_failures_are_refused(self):
        twin = ["--graph", SAMPLES / "twin.graph"]
        for flags, part in [(["--fail TOR0-AGG9"], "no link joins TOR 0 and AGG 9"),
                            (["--fail TOR99-AGG0"], "no TOR switch 99"),
                            (["--fail TOR0"], "not a list of links"),
                            (["--fail 3-17"], "tiers and numbers"),
                            (["--fail-at 5"], "go with --fail"),
                            (["--fail TOR0-AGG0 --fail-at 5 --repair-at 5"], "must come after"),
                            (["--fail TOR0-AGG0 --fail-at 5 --protocol lossless"], "lossless"),
                            ([*twin, "--fail 4-8"], "no node 8"),
                            ([*twin, "--fail 0-4"], "no path of working links")]:
            self.assert_refused(run("fabric", *flags), 2, part)
        lines = [f"failure link TOR0-AGG0 at {time}" for time in range(257)]
        done = run("fabric", *self.files(traffic(self.LONE + lines)))
        self.assert_refused(done, 2, "limit of 256")


class Data(GraphTest):
    @needs_data
    def test_data_edge_lists_carry_traffic(self):
        paths = {path.read_text(): path for path in DATA.glob("rdma/*/topology.txt")}
        self.assertGreater(len(paths), 3)
        for path in paths.values():
            for protocol in PROTOCOLS:
                self.last_finish("--graph", path, "--flow-size 100000 --protocol", protocol)


if __name__ == "__main__":
    main()

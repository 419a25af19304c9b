"""hpsk-fabric's transport: its settings, congestion controls, credits and recovery of losses."""
import random

from fabric_test import (HEADER, RACK, FabricTest, random_topology, random_traffic, traffic,
                         wire_time)
from programs import MODES, main, run

PACKET = 4150
ROUND_TRIP = 12 + 6 * wire_time(PACKET + HEADER)  # across the standard tree
CREDITS_ALONE = "--credits on --congestion none"
SCHEMES = ["--congestion dctcp --paths 1024", "--congestion none --mtu 9000",
           "--mtu 1500 --ack-every 30000", "--trimming off --queue 2",
           "--trimming off --fast-recovery on --queue 8", "--fast-recovery on --queue 2",
           "--credits on --queue 1", CREDITS_ALONE,
           f"{CREDITS_ALONE} --trimming off --fast-recovery on --queue 3"]


def two_tiers(leaves, hosts, spines, queue=""):
    links = f"Downlink_speed_Gbps 100\nDownlink_Latency_ns 500\n{queue}\n"
    return (f"Nodes {leaves * hosts}\nTiers 2\nPodsize {leaves * hosts}\n"
            f"Tier 0\nRadix_Down {hosts}\nRadix_Up {spines}\n{links}"
            f"Tier 1\nRadix_Down {leaves}\n{links}")


class TransportTest(FabricTest):
    def last_finish(self, *flags):
        self.assert_all_arrived(self.flows("--threads 1", *flags))
        return self.results["finish_us"]["max"]

    def lone(self, size, *flags):
        return self.last_finish(*self.files(traffic([f"0->15 start 0 size {size}"])), *flags)

    def incast(self, size, *flags):
        """The last finish, over the least that the link allows."""
        last = self.last_finish("--generate incast --hosts 16 --flow-size", size, *flags)
        return last / wire_time(15 * size * PACKET / (PACKET - HEADER))

    def standing_queue(self, *flags, topo=None):
        """The packets that wait at host 0 behind long flows, from the delay of short ones."""
        lines = [f"{host}->0 start 0 size 4000000" for host in [4, 8, 12]]
        lines += [f"1->0 start {start} size 1" for start in [*range(500, 900, 20), 5000]]
        flows = self.flows(*self.files(traffic(lines), topo), "--threads 1", *flags)
        *busy, idle = [f["finish_us"] - f["start_us"] for f in flows.values() if f["bytes"] == 1]
        return (sum(busy) / len(busy) - idle) / wire_time(PACKET)


class Settings(TransportTest):
    def test_a_lone_flow_takes_its_wire_time_at_any_mtu(self):
        for mtu in [256, 1500, 8255, 8256, 9000, 16384]:
            self.assertAlmostEqual(self.lone(50 * (mtu - HEADER), "--mtu", mtu),
                                   12 + 55 * wire_time(mtu) + 6 * wire_time(HEADER), delta=0.001)

    def test_more_paths_reach_more_links(self):
        """The uplinks are so slow that a flow's time tells how many of them it uses."""
        topo = two_tiers(2, 2, 1000).rsplit("100\n", 1)
        files = self.files(traffic(["0->2 start 0 size 4000000"], 4), "0.01\n".join(topo))
        times = [self.last_finish(*files, "--congestion none --first-window 1000 --queue 1000",
                                  "--paths", paths) for paths in [1, 16, 128, 1024]]
        for fewer, more in zip(times, times[1:]):
            self.assertGreater(fewer, 1.5 * more)

    def test_a_fixed_window_is_sent_once_in_each_round_trip(self):
        self.assertAlmostEqual(self.lone(40 * 4086, "--congestion none --first-window 4"),
                               10 * ROUND_TRIP, delta=ROUND_TRIP / 2)

    def test_a_small_first_window_slows_the_start(self):
        for scheme in ["--congestion nscc", "--congestion dctcp", CREDITS_ALONE]:
            self.assertGreater(self.lone(100000, scheme, "--first-window 1"),
                               self.lone(100000, scheme) + ROUND_TRIP / 2)

    def test_rarer_acknowledgements_are_fewer_events(self):
        events = []
        for every in [0, 16384, 100000]:
            self.assertLess(self.lone(4086000, "--ack-every", every), 1.1 * wire_time(4150000))
            events.append(self.last["events_committed"])
        self.assertTrue(events[0] > events[1] + 4000 > events[2] + 4500, events)

    def test_a_queue_that_holds_every_window_trims_nothing(self):
        for queue, trims in [(100, True), (150, False)]:
            self.incast(100000, "--first-window 10 --congestion none --queue", queue)
            self.assertEqual(self.results["trims"] > 0, trims)

    def test_dctcp_holds_a_queue_near_its_threshold(self):
        for mark in [20, 80]:
            queue = self.standing_queue(
                f"--congestion dctcp --queue 500 --mark-from {mark} --mark-to {mark}")
            self.assertAlmostEqual(queue / mark, 1, delta=0.3)
            self.assertEqual(self.results["trims"], 0)

    def test_nscc_holds_a_queue_near_its_target(self):
        """Only marks lower the window, so they must not come much before the target."""
        for target in [10, 25]:
            mark = round(target / wire_time(PACKET))
            queue = self.standing_queue("--queue 500 --mark-to", mark, "--mark-from", mark // 2,
                                        "--target-delay", target)
            self.assertAlmostEqual(queue / mark, 1, delta=0.3)

    def test_deep_queues_do_not_move_the_marks(self):
        deep, usual = [self.standing_queue(topo=two_tiers(4, 4, 4, queue))
                       for queue in ["Queue_Down 2075000", ""]]
        self.assertLess(deep, 1.5 * usual)

    def test_refusals(self):
        for flag in ["--paths 4", "--mtu 1500", "--queue 9", "--mark-from 1", "--mark-to 2",
                     "--first-window 3", "--target-delay 5", "--ack-every 0", "--trimming on",
                     "--credits off", "--fast-recovery on", "--congestion dctcp"]:
            self.assert_refused(run("fabric", "--protocol lossless", flag), 2, flag.split()[0],
                                "lossless")
        for flags, part in [("--mark-from 9 --mark-to 8", "above --mark-to"),
                            ("--queue 20 --mark-to 21", "the 20 packets"),
                            ("--mark-from 100", "--mark-from"), ("--queue 100000", "256 MiB"),
                            ("--congestion dctcp --target-delay 5", "--target-delay"),
                            ("--paths 1025", "--paths"), ("--mtu 64", "--mtu"),
                            ("--mtu 256 --flow-size 4G", "at most 3221225280 bytes")]:
            self.assert_refused(run("fabric", flags), 2, part)
        topo = self.write("t.topo", RACK.replace("Queue_Down 100000", "Queue_Down 5000"))
        self.assert_refused(run("fabric", "--mtu 9000 --topology", topo), 2, "does not fit")


class Credits(TransportTest):
    def test_an_incast_is_trimmed_only_at_its_start_and_is_fair(self):
        for scheme in [CREDITS_ALONE, "--credits on"]:
            self.assertLess(self.incast(1000000, scheme), 1.03)
            self.assertLess(self.results["trims"], 15 * 1.5 * ROUND_TRIP / wire_time(PACKET))
            finishes = self.results["finish_us"]
            self.assertGreater(finishes["min"], 0.9 * finishes["max"])
        self.assertLess(self.incast(1000000, CREDITS_ALONE, "--first-window 2"), 1.03)
        self.assertEqual(self.results["trims"], 0)

    def test_receivers_slow_down_for_an_oversubscribed_network(self):
        lines = [f"{host}->{host + 8} start 0 size 2000000" for host in range(8)]
        last = self.last_finish(*self.files(traffic(lines), two_tiers(2, 8, 2)), CREDITS_ALONE)
        self.assertLess(last, 1.25 * wire_time(8000000))
        self.assertLess(self.results["trims"], self.results["packets"] / 4)


class Recovery(TransportTest):
    def test_without_trimming_only_what_was_dropped_is_sent_again(self):
        self.incast(500000, "--trimming off")
        self.assertEqual(self.results["trims"], 0)
        self.assertGreater(self.results["timeouts"], 0)
        self.assertEqual(self.results["retransmissions"], self.results["drops"])

    def test_fast_recovery_does_not_wait_for_a_time_out(self):
        lines = [f"{host}->0 start 0 size 250000" for host in [4, 8, 12]]
        flags = [*self.files(traffic(lines)), "--trimming off --queue 60"]
        slow = self.last_finish(*flags)
        self.assertLess(self.last_finish(*flags, "--fast-recovery on"), 0.8 * slow)
        self.assertGreater(self.results["drops"], 0)
        self.assertEqual(self.results["timeouts"], 0)

    def test_a_storm_of_headers_causes_no_time_outs(self):
        lines = [f"{1 + flow % 143}->0 start 0 size 8000" for flow in range(900)]
        last = self.last_finish(*self.files(traffic(lines, 144), two_tiers(9, 16, 16)))
        self.assertEqual(self.results["timeouts"] + self.results["drops"], 0)
        self.assertLess(last, 2.3 * wire_time(900 * 8000))

    def test_flows_that_wait_for_their_port_cost_no_events(self):
        for scheme in ["--trimming on", "--trimming off --queue 10"]:
            events = []
            for count in [2000, 8000]:
                self.last_finish(*self.files(traffic(["0->1 start 0 size 4086"] * count)), scheme)
                events.append(self.last["events_committed"])
                self.assertEqual(self.results["timeouts"], 0)
            self.assertLess(events[1], 4.2 * events[0])


class OneAnswer(TransportTest):
    def test_random_networks_on_any_layout_and_across_a_checkpoint(self):
        saved = self.scratch / "saved"
        rolled_back = 0
        for seed, scheme in enumerate(SCHEMES):
            with self.subTest(scheme):
                dice = random.Random(seed)
                topo, hosts, _ = random_topology(dice)
                flags = [*self.files(random_traffic(dice, hosts), topo), scheme]
                flags += ["--queue 2"] * ("--queue" not in scheme)
                half = self.last_finish(*flags, "--check-rollback") / 2
                self.assertGreater(self.results["retransmissions"], 0)
                expected = self.outcome(*flags, "--sync sequential")
                self.assertEqual(self.outcome(*flags, "--threads 2 --sync optimistic"), expected)
                rolled_back += self.last["events_rolled_back"]
                self.outcome(*flags, "--threads 3 --balance restless --sync", MODES[seed % 4],
                             "--end", half, "--checkpoint", saved)
                self.assertEqual(self.outcome(*flags, "--threads 2 --restore", saved), expected)
        self.assertGreater(rolled_back, 0)


if __name__ == "__main__":
    main()

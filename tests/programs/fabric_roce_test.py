"""hpsk-fabric's RoCE: its switch, its schemes, HPCC's files, and the results of ns-3."""
import csv
import math
import random
import re
import shutil

from fabric_graph_test import GraphTest, edge_list, random_graph
from fabric_test import random_topology, random_traffic, traffic, wire_time
from programs import DATA, MODES, answer, main, needs_data, run

HEADERS = {"dcqcn": 48, "hpcc": 90, "timely": 56, "dctcp": 48}
STAR = edge_list(10, [0], [(0, host) for host in range(1, 10)])
RING = edge_list(10, range(5, 10), [(i, 5 + i) for i in range(5)]
                 + [(5 + i, 5 + (i + 1) % 5) for i in range(5)])
FLOWS = "9\n" + "".join(f"{host} 1 3 100 200000 2\n" for host in range(2, 10)) + (
    "2 1 3 200 999 2.001\n")
CONFIG = """TOPOLOGY_FILE topology.txt
FLOW_FILE flow.txt {as its documentation has remarks}
FCT_OUTPUT_FILE fct.txt
PFC_OUTPUT_FILE pfc.txt
CC_MODE 1
RATE_AI 50Mb/s
HAS_WIN 0
BUFFER_SIZE 1
LINK_DOWN 0 0 0
KMAX_MAP 2 25000000000 400 100000000000 160
KMIN_MAP 2 25000000000 100 100000000000 40
PMAX_MAP 2 25000000000 0.2 100000000000 0.2
"""


class RoceTest(GraphTest):
    def incast(self, senders, size, *flags):
        lines = [f"{2 + i}->1 start 0 size {size}" for i in range(senders)]
        return self.last_finish(*self.graph(STAR, lines), "--protocol roce", *flags)

    def ports(self, senders, size, *flags):
        """The last finish, and the rows of the switch's ports, of which the first is crowded."""
        path = self.scratch / "ports.csv"
        finish = self.incast(senders, size, "--ports", path, *flags)
        with path.open() as file:
            return finish, list(csv.DictReader(file))


class Network(RoceTest):
    def test_a_lone_flow_takes_its_wire_time(self):
        for scheme, header in HEADERS.items():
            ack = max(60, header - 2)
            self.assertAlmostEqual(self.incast(1, 30000, "--congestion", scheme),
                                   4 + wire_time(31 * (1000 + header) + 2 * ack))
            self.assertAlmostEqual(self.results["slowdown"]["mean"], 1, 5)
        self.assertAlmostEqual(self.incast(1, 30000, "--whole-ns on"), 4 + 31 * .083 + 2 * .004)

    def test_pauses_bound_the_queue_and_keep_the_link_busy(self):
        finish, ports = self.ports(8, 500000, "--congestion none --buffer 1M")
        self.assertAlmostEqual(finish, 4 + wire_time(4001 * 1048 + 120))
        shared = 2 ** 20 - 9 * (37500 + 4096)
        self.assertTrue(shared / 2 < float(ports[0]["peak_queue_bytes"]) < shared / 2 + 8 * 32000)
        self.assertEqual([int(row["pauses"]) > 0 for row in ports], [False] + [True] * 8)

    def test_marks_follow_their_thresholds(self):
        def marks(flags):
            self.incast(2, 1000000, "--congestion none", flags)
            return self.results["marks"]

        self.assertEqual(marks("--marking none"), 0)
        self.assertAlmostEqual(marks("--kmin 524000 --kmax 524000"), 1000, delta=5)
        self.assertAlmostEqual(marks("--marking 25:0:0:1+100:0:1048000:0.5"), 500, delta=70)

    def test_each_scheme_shortens_the_queue_and_shares_the_link(self):
        def measure(scheme):
            finish, ports = self.ports(4, 4000000, "--timely-low 10 --congestion", scheme)
            return finish, float(ports[0]["mean_queue_bytes"])

        ideal, unchecked = measure("none")
        for scheme, queue, longer in [("dcqcn", unchecked / 4, 4), ("timely", unchecked / 4, 4),
                                      ("dctcp", 300000, 1.02), ("hpcc", 5000, 1.12)]:
            with self.subTest(scheme):
                finish, mean_queue = measure(scheme)
                self.assertLess(mean_queue, queue)
                self.assertLess(finish, longer * ideal)
                self.assertGreater(self.results["finish_us"]["min"], ideal / 2)

    def test_the_schemes_follow_their_flags(self):
        self.assertAlmostEqual(self.incast(1, 4000000, "--congestion hpcc --utilisation 0.5"),
                               2 * wire_time(4000 * 1090), delta=20)
        for scheme in ["dcqcn", "dctcp", "timely --timely-low 1 --timely-high 1"]:
            finish = self.incast(2, 4000000, "--kmax 0 --min-rate 20000 --congestion", scheme)
            self.assertLess(finish, 5.1 * wire_time(4000 * 1056))
        self.assertGreater(finish, 4.5 * wire_time(4000 * 1056))
        self.assertLess(self.incast(4, 4000000, "--increase-interval 20 --rate-increase 2000"),
                        0.9 * self.incast(4, 4000000))
        _, ports = self.ports(8, 500000, "--congestion none --window fixed")
        self.assertAlmostEqual(float(ports[0]["peak_queue_bytes"]), 7 * 52 * 1048, delta=5000)

    def test_senders_go_back_after_losses(self):
        for scheme in HEADERS:
            self.incast(4, 100000, "--error-rate 0.1 --congestion", scheme)
            self.assertGreater(self.results["retransmissions"], 0)
            self.assertGreater(self.results["timeouts"], 0)
        self.assertGreater(self.incast(1, 100000, "--fail 0-1 --fail-at 5 --repair-at 900"), 900)

    def test_a_deadlock_is_reported_with_its_cycle(self):
        ring = self.graph(RING, [f"{i}->{(i + 2) % 5} start 0 size 5000000" for i in range(5)])
        roce = "--protocol roce --congestion none --buffer 300K"
        for flags in [f"{roce} --threads 1 --quiet", f"{roce} --threads 2 --error-rate 1e-9",
                      f"{roce} --end 100000", "--protocol lossless --quiet"]:
            done = run("fabric", *ring, flags)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn("5 behind a paused link; there is a deadlock of pauses", done.stderr)
            cycle = re.search(r"next: (.*)", done.stderr)[1].split(" -> ")
            self.assertIn("".join(cycle), "5678956789")
            self.assertEqual(len(cycle), 6)
        self.last_finish(*ring, "--protocol roce --congestion hpcc")
        done = run("fabric", *ring, roce, "--quiet --sweep buffer=1G,300K,310K")
        self.assertRegex(done.stderr, r"\A.*=307200.* a deadlock of .*\n.* 2 of the 3 runs .*\n\Z")

    def test_one_answer_on_every_layout_and_across_a_checkpoint(self):
        saved = self.scratch / "saved"
        rolled_back = pauses = 0
        for seed, (scheme, mode) in enumerate(zip([*HEADERS] * 2, MODES + MODES[::-1])):
            dice = random.Random(seed)
            if seed < 4:
                text, hosts, _ = random_topology(dice)
                flags = [*self.files(random_traffic(dice, hosts), text), "--base-rtt own"]
            else:
                flags = [*self.graph(random_graph(dice, seed % 2 * 0.002)[0]), "--whole-ns on",
                         "--generate all-to-all --concurrent 3 --flow-size 40000"]
            files = [self.scratch / name for name in ["fct", "pfc", "ports"]]
            flags += ["--protocol roce --pause-share 0.0005 --kmin 2000 --kmax 9000 --congestion",
                      scheme, "--fct", files[0], "--pfc", files[1], "--ports", files[2]]

            def outcome(*more):
                return self.outcome(*flags, *more), [path.read_text() for path in files]

            with self.subTest(seed=seed):
                expected = outcome("--sync sequential")
                self.assertEqual(self.results["flows_finished"], self.results["flows"])
                pauses += self.results["pauses"]
                outcome("--check-rollback --end 12 --checkpoint", saved)
                self.assertEqual(outcome("--threads 3 --sync", mode, "--restore", saved), expected)
                rolled_back += self.last["events_rolled_back"]
        self.assertGreater(rolled_back, 0)
        self.assertGreater(pauses, 0)

    def test_a_paced_scheme_of_ones_own(self):
        flags = [*self.files(traffic(["0->1 start 0 size 1000000"])), "--congestion halving"]
        finish = self.summary("schemes", *flags, "--protocol roce")["results"]["finish_us"]["max"]
        self.assertAlmostEqual(finish, 20 + 2 * (wire_time(1000 * 1100) - 20) + 4, delta=0.5)
        self.assert_refused(run("schemes", *flags), 2, "halving", "--protocol roce")

    def test_flags_that_do_not_go_together(self):
        for flags, part in [("--protocol spray --buffer 1M", "--buffer goes with"),
                            ("--protocol lossless --pfc x", "--pfc goes with"),
                            ("--mtu 4000", "--mtu"), ("--buffer 100K", "too small"),
                            ("--kmin 9 --kmax 8", "--kmin"), ("--marking 100:1:2", "rows"),
                            ("--marking 25:1:2:1", "100 Gbit/s"),
                            ("--marking none --pmax 1", "replaces"),
                            ("--flow-size 20000000000", "--payload 1000")]:
            protocol = "--protocol roce" * ("--protocol" not in flags)
            self.assert_refused(run("fabric", protocol, flags, cwd=self.scratch), 2, part)


class Config(RoceTest):
    def prepare(self, config=CONFIG, flows=FLOWS):
        for name, text in [("config.txt", config), ("topology.txt", STAR), ("flow.txt", flows)]:
            self.write(name, text)

    def simulate(self, *flags):
        summary = self.summary("fabric", "--rdma-config config.txt", *flags, cwd=self.scratch)
        return answer(summary), *((self.scratch / n).read_text() for n in ["fct.txt", "pfc.txt"])

    def attempt(self, *flags):
        return run("fabric", "--rdma-config config.txt", *flags, cwd=self.scratch)

    def test_its_files_have_the_formats_of_ns3(self):
        self.prepare()
        summary, fct, pfc = self.simulate()
        self.assertEqual(fct.splitlines()[8:],
                         ["0b000201 0b000101 10001 200 999 2001000000 4174 4243"])
        self.assertRegex(pfc, r"\A(2000\d{6} [2-9] 0 1 [01]\n)+\Z")
        self.assertEqual(pfc.count("1\n"), summary["results"]["pauses"])
        self.assertEqual(pfc.count("0\n"), summary["results"]["pauses"])

    def test_it_stands_for_flags_and_the_command_line_prevails(self):
        self.prepare()
        flags = ("--protocol roce --graph topology.txt --flows flow.txt --whole-ns on --buffer 1M "
                 "--kmin 40000 --kmax 160000 --rate-increase 50 --window none --congestion")
        for scheme, more in [("dcqcn", ""), ("hpcc", "--congestion=hpcc")]:
            self.assertEqual(self.simulate(more)[0],
                             answer(self.summary("fabric", flags, scheme, cwd=self.scratch)))
        self.assertEqual(self.simulate("--generate incast")[1].count("\n"), 8)
        job = "num_ranks 2\nrank 0 {\nsend 9b to 1\n}\nrank 1 {\nrecv 9b from 0\n}\n"
        self.assertIn("0b000101 0b000201 10000 100 9 0 ",
                      self.simulate("--goal", self.write("t.goal", job))[1])
        done = self.attempt("--sweep buffer=1M,2M")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("FCT_OUTPUT_FILE, PFC_OUTPUT_FILE will not be written", done.stderr)

    def test_files_as_people_save_them(self):
        self.prepare()
        expected = self.simulate()
        self.prepare("\ufeff# mine\r\n" + CONFIG.replace(" ", "\t").replace("\n", " \r\n\r\n"),
                     (FLOWS + "\nFirst line: the count\n").encode("utf-16"))
        self.assertEqual(self.simulate(), expected)

    def test_a_checkpoint_knows_the_files_that_it_names(self):
        self.prepare()
        expected = self.simulate()
        self.simulate("--end 2000100 --checkpoint saved")
        self.assertEqual(self.simulate("--restore saved --threads 2"), expected)
        self.prepare(flows=FLOWS.replace("999", "998"))
        self.assert_refused(self.attempt("--restore saved"), 2, "--flows")

    def test_the_stop_a_failed_link_and_unwritten_files(self):
        self.prepare(CONFIG + "SIMULATOR_STOP_TIME 2.0009\nQLEN_MON_FILE q.txt\nMON_END 5\n")
        self.assertRegex(self.attempt().stderr, "(?s)QLEN_MON_FILE will not be.* 1 due to start")
        self.prepare(CONFIG + "LINK_DOWN 900 0 2\n")
        self.assertIn("1 cut off by failed links", self.attempt().stderr)

    def test_missing_keys_that_bear_on_the_scheme_are_named(self):
        self.prepare()
        self.assertRegex(self.attempt().stderr, "config.txt lacks PACKET_PAYLOAD_SIZE.* RP_TIMER")
        self.prepare(CONFIG + "CC_MODE 8")
        self.assertIn("lacks PACKET_PAYLOAD_SIZE, EWMA_GAIN, DCTCP_RATE_AI", self.attempt().stderr)

    def test_what_is_not_modelled_is_refused_by_name_and_no_file_is_lost(self):
        kept = self.write("fct.txt", "kept")
        for line in ["CC_MODE 10", "CC_MODE 12", "MULTI_RATE 1\nCC_MODE 3", "L2_BACK_TO_ZERO 1",
                     "SAMPLE_FEEDBACK 1\nCC_MODE 3", "L2_ACK_INTERVAL 4000", "SOMETHING_NEW 1",
                     "NIC_TOTAL_PAUSE_TIME 5", "HAS_WIN 2", "RATE_AI fast", "KMIN_MAP 1 1e11 4",
                     "KMAX_MAP 33", "HAS_WIN 0\nCC_MODE 3",
                     "BUFFER_SIZE 0.1", "PACKET_PAYLOAD_SIZE 1"]:
            self.prepare(CONFIG + line)
            self.assert_refused(self.attempt(), 2, line.split()[0])
        for flows, part in [(FLOWS.replace("3 200", "4 200"), "priority group 4"),
                            ("1\n2 1 0 100 1 2", "priority group 0"), ("0\n", "--goal"),
                            ("1\n0 1 3 100 1 2", "switch"), ("2\n2 1 3 100 1 2", "counts 2"),
                            ("1\n2 10 3 100 1 2", "destination"), ("1\n2 2 3 100 1 2", "itself")]:
            self.prepare(flows=flows)
            self.assert_refused(self.attempt(), 2, "flow.txt", part)
        for config, part in [(CONFIG.split("\n", 1)[1], "TOPOLOGY_FILE"),
                             (CONFIG + "PFC_OUTPUT_FILE flow.txt", "names that file too")]:
            self.prepare(config)
            self.assert_refused(self.attempt(), 2, part)
        self.assertEqual(kept.read_text(), "kept")


@needs_data
class Data(RoceTest):
    def test_the_results_of_ns3(self):
        with (DATA / "rdma" / "expected.csv").open() as file:
            cases = list(csv.DictReader(file))
        self.assertTrue(cases)
        for case in cases:
            with self.subTest(case["case"]):
                self.compare(case, DATA / "rdma" / case["case"])

    def compare(self, case, folder):
        for name in ["config.txt", "topology.txt", "flow.txt"]:
            shutil.copyfile(folder / name, self.scratch / name)
        self.summary("fabric", "--rdma-config config.txt", cwd=self.scratch)
        ours, theirs = ([line.split() for line in path.read_text().splitlines()]
                        for path in [self.scratch / "fct.txt", folder / "ns3_fct.txt"])
        self.assertEqual(sorted(row[:5] + row[7:] for row in ours),
                         sorted(row[:5] + row[7:] for row in theirs))
        found = {"mean_fct_ns": sum(int(row[6]) for row in ours) / len(ours)}
        for name, small in [("small", True), ("large", False)]:
            slowdowns = sorted(int(row[6]) / int(row[7]) for row in ours
                               if (int(row[4]) < 100000) == small)
            for percent in [50, 99] * bool(slowdowns):
                found[f"{name}_p{percent}"] = slowdowns[math.floor(len(slowdowns) * percent / 100)]
        for name, value in found.items():
            margin = 0.02 if len(ours) == 1 else 0.25 if name.endswith("99") else 0.1
            self.assertGreater(value, float(case[name + "_min"]) * (1 - margin), name)
            self.assertLess(value, float(case[name + "_max"]) * (1 + margin), name)


if __name__ == "__main__":
    main()

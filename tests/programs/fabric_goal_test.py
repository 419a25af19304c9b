"""hpsk-fabric --goal: order, matching, files, layouts and the training example."""
import csv
import math
import random
import re
import sys

from fabric_test import HEADER, FabricTest, wire_time
from goal_oracle import Oracle, random_schedule, text_of
from programs import MODES, ROOT, SAMPLES, answer, execute, main, run

WORKERS = (SAMPLES / "workers.goal").read_text()


def goal(*ranks):
    """Commas part the lines of each rank."""
    return f"num_ranks {len(ranks)}\n" + "".join(
        f"rank {number} {{\n" + lines.replace(", ", "\n") + "\n}\n"
        for number, lines in enumerate(ranks))


def one_way(size):
    """For a packet between the two hosts of the smallest tree."""
    return 6 * (1 + wire_time(size + HEADER))


class GoalTest(FabricTest):
    def finishes(self, text, *flags):
        """Each rank's, with the rows left in `ranks` and the flows in `sent`."""
        path = self.scratch / "ranks.csv"
        self.sent = self.flows("--goal", self.write("t.goal", text), "--finishes", path, *flags)
        with path.open() as file:
            self.ranks = list(csv.DictReader(file))
        return [float(row["finish_us"] or "nan") for row in self.ranks]

    def assert_finishes(self, text, expected, *flags):
        found = self.finishes(text, *flags)
        self.assertEqual(len(found), len(expected))
        for a, b in zip(found, expected):
            self.assertAlmostEqual(a, b, delta=0.002, msg=text)
        self.assertAlmostEqual(self.results["rank_finish_us"]["max"], max(expected), delta=0.002)


class Order(GoalTest):
    def test_a_cpu_does_one_thing_at_a_time(self):
        self.assert_finishes(goal("calc 1000, calc 2000", "calc 1000, calc 2000 cpu 700", "",
                                  "a: calc 3000, b: calc 2us cpu 1, b requires a",
                                  "a: calc 3000, b: calc 2us cpu 1, b irequires a",
                                  "calc 4000, a: calc 0, b: calc 1000 cpu 1, b irequires a"),
                             [3, 2, 0, 5, 3, 5])

    def test_a_receive_ends_with_the_last_byte_and_a_send_with_its_acknowledgement(self):
        for size, carried in [(4000, 4000), (0, 1)]:
            arrival = 5 + one_way(carried)
            self.assert_finishes(goal(f"a: calc 5000, b: send {size}b to 1, b requires a",
                                      "a: recv 77b from 0, b: calc 100, b requires a"),
                                 [arrival + one_way(0), arrival + 0.1])

    def test_a_send_goes_before_a_computation_unless_that_has_begun(self):
        self.assert_finishes(goal("calc 50000, send 8b to 1", "recv 8b from 0"), [50, one_way(8)])
        self.finishes(goal("a: calc 50000, b: send 8b to 1, b irequires a", "recv 8b from 0"))
        self.assertEqual(self.sent[1]["start_us"], 50)

    def test_a_message_to_oneself_takes_no_time(self):
        self.assert_finishes(goal("a: calc 9, b: send 1GB to 0, b requires a, recv 1GB from 0"),
                             [0.009])

    def test_a_short_message_overtakes_only_what_no_receive_could_confuse_it_with(self):
        for tags, overtakes in [((0, 0, 0, 0), False), ((0, 1, -1, -1), False),
                                ((0, 1, 1, 0), True)]:
            for protocol in ["spray", "lossless", "roce"]:
                self.finishes(goal("send 1MB to 1 tag %d, send 8b to 1 tag %d, recv 8b from 1"
                                   % tags[:2], "a: recv 1MB from 0 tag %d, recv 8b from 0 tag %d, "
                                   "b: send 8b to 0, b requires a" % tags[2:]),
                              "--protocol", protocol)
                self.assertEqual(self.sent[3]["start_us"] < wire_time(1e6), overtakes)

    def test_a_nic_chooses_among_the_ports(self):
        graph = self.write("g", "4 2 4\n2 3\n0 2 100Gbps 1us 0\n1 2 100Gbps 1us 0\n"
                                "0 3 100Gbps 5us 0\n1 3 100Gbps 5us 0\n")
        for nic, latency in [(0, 2), (1, 10), (2, 2)]:
            arrival = latency + 2 * wire_time(8 + HEADER)
            self.assert_finishes(goal(f"send 8b to 1 nic {nic}", "recv 8b from 0"),
                                 [arrival + latency + 2 * wire_time(HEADER), arrival],
                                 "--graph", graph)

    def test_random_schedules_run_as_the_oracle_says(self):
        finished = 0
        for seed in range(40):
            dice = random.Random(seed)
            latencies = [dice.randrange(1000, 30000) for _ in range(dice.randint(2, 5))]
            ranks = len(latencies)
            star = self.write("star", f"{ranks + 1} 1 {ranks}\n{ranks}\n" + "".join(
                f"{i} {ranks} 100000Gbps {ns}ns 0\n" for i, ns in enumerate(latencies)))
            schedule = random_schedule(dice, ranks, 30, wildcards=dice.choice([0, 0.03, 0.2, 1]))
            oracle = Oracle(schedule, latencies)
            found = self.finishes(text_of(schedule), "--threads 1 --graph", star)
            sends = [o for rank in schedule for o in rank if o.kind == "send" and o.peer != o.rank]
            for number, o in enumerate(sends, 1):
                self.assert_at(self.sent[number]["start_us"], oracle.started.get(o), seed)
            for operations, row, finish in zip(schedule, self.ranks, found):
                ends = [oracle.ended[o] for o in operations if o in oracle.ended]
                self.assertEqual(int(row["completed"]), len(ends), seed)
                self.assert_at(finish, max(ends) if len(ends) == len(operations) else None, seed)
            finished += not any(map(math.isnan, found))
        self.assertTrue(5 < finished < 40, finished)

    def assert_at(self, microseconds, nanoseconds, seed):
        if nanoseconds is None:
            self.assertTrue(math.isnan(microseconds), seed)
        else:
            self.assertAlmostEqual(microseconds, nanoseconds / 1000, delta=0.003, msg=seed)

    def test_a_schedule_that_cannot_finish_names_what_waits(self):
        text = goal("in: recv 8b from 1 tag 3, out: send 8b to 1, out requires in",
                    "=x: recv 8b from -1 tag -1", "l1: send 8b to 0 tag 4")
        warning = run("fabric", "--quiet --goal", self.write("t.goal", text)).stderr
        for part in ["with 3 of its 4 operations left",
                     "rank 0's in (line 3) waits for a message from rank 1 with tag 3",
                     "rank 1's =x (line 8) waits for a message from any rank with any tag",
                     "rank 0's out (line 4) requires in",
                     "rank 2's l1 (line 11) sends to rank 0 with tag 4, and no receive has"]:
            self.assertIn(part, warning)
        self.finishes(text)
        self.assertEqual([(row["line"], row["label"]) for row in self.ranks],
                         [("3", "in"), ("8", "'=x"), ("", "")])
        for text, flags, part in [(goal("send 8b to 0"), "", "finished, but left messages over"),
                                  (goal("a: calc 9000"), "--end 1", "a (line 3) waits for cpu")]:
            self.assertIn(part, run("fabric", "--goal", self.write("t.goal", text), flags).stderr)

    def test_shapes_that_a_search_would_take_hours_for(self):
        count = 100000
        receives = "".join(f"r{i}: recv 1b from -1 tag {i}\nr{i} requires s0\n"
                           for i in reversed(range(count)))
        sends = "".join(f"s{i}: send 1b to 0 tag {i}\ns{i} requires s{i + 1}\n"
                        for i in range(count))
        self.assert_finishes(goal(f"{receives}{sends}s{count}: calc 1us"), [1], "--sync optimistic")

    def test_a_host_has_more_flows_than_fit_in_one_block(self):
        held = "".join(f"{i}:send 1b to 1\n{i} requires x\n" for i in range(1000001))
        text = goal(f"x: recv 1b from 1, {held}send 77b to 1 tag 1", "recv 1b from 0 tag 1")
        results = self.summary("fabric", "--goal", self.write("t.goal", text))["results"]
        self.assertEqual([results[name] for name in ["unfinished_held", "bytes_delivered",
                                                     "operations_completed"]], [1000001, 77, 2])


class Files(GoalTest):
    def test_files_as_people_save_them(self):
        expected = self.finishes(WORKERS)
        for text in ["\ufeff" + WORKERS.replace("\n", "\r\n"), WORKERS.encode("utf-16"),
                     WORKERS.upper().replace(" ", " \t"), WORKERS.replace(": ", ":").rstrip(),
                     WORKERS.replace(" {", "\n{").replace("\n}", " }"),
                     WORKERS.replace("l2: ", "/* one\n{ two */ l2 : ").replace("//", "#"),
                     WORKERS.replace("100000b", "100 kB").replace("30000", "30us"),
                     WORKERS.replace("tag 2", "tag 0123456789012").replace("l3", "send"),
                     WORKERS.replace("\n", ";\n").replace("l1", "rank")]:
            self.assertEqual(self.finishes(text), expected, text)

    def test_the_network_is_the_smallest_that_holds_the_ranks(self):
        for ranks, flags, hosts in [(3, "", 16), (17, "", 54), (9, "--tiers 2", 18),
                                    (3, "--hosts 54", 54), (9, "--network rails", 16)]:
            page = self.scratch / "page.html"
            self.finishes(goal(*["calc 1"] * ranks), flags, "--html", page)
            self.assertIn(f'"hosts":{hosts},', page.read_text())

    def test_refusals(self):
        for text, part in [
                (goal("a: calc 1, a requires b"), ":4: no operation of rank 0 has the label b"),
                (goal("b: calc 1", "a: calc 1, a requires b"), "of rank 1 has the label b"),
                (goal("a: calc 1, a: calc 2"), ":4: line 3 has the label a already"),
                (goal("a: calc 1, b: calc 1, c: calc 1, a requires b, b irequires a, c requires b"),
                 ":7: in rank 0, b waits for a, which closes a cycle of 2"),
                (goal("send 1b to 1"), "to must be a whole number from 0 to 0"),
                (goal("send 1b to 0 tag -1"), "tag must be"), (goal("calc -1"), "calc must be"),
                (goal("send 1b from 0"), "'to' and a rank"), (goal("a: wait 1"), "not 'wait'"),
                (goal("calc 1 tag 2"), "one word too many"), (goal("a b"), "a colon, requires"),
                (goal("calc 1 cpu 1 cpu 2"), "has a cpu already"), (goal(""), "no operation"),
                (goal("calc 1 cpu 65536"), "to 65535"), (goal("a" * 5000), "limit of 4000"),
                (goal("calc 1")[:-2], ":2: this rank has no closing brace"),
                (goal("calc 1, rank 1 {"), "line 2 has no closing brace"),
                (goal("calc 1") + "rank 0 {}", "began on line 2"),
                (goal("calc 1") + "calc 1", "outside the braces"),
                (goal("calc 1 /*"), ":3: this comment never ends"),
                ("Nodes 16\n", "begins with num_ranks"),
                ((4223).to_bytes(8, "little") + bytes(99), "binary GOAL schedule"),
                (goal(*["calc 1"] * 17), "num_ranks is 17, but the topology has only 16")]:
            self.assert_refused(run("fabric", "--hosts 16 --goal", self.write("t.goal", text)), 2,
                                "t.goal", part)
        self.assert_refused(run("fabric", "--generate incast --goal", SAMPLES / "workers.goal"), 2,
                            "--goal replaces")
        self.assert_refused(run("fabric", "--finishes -"), 2, "--finishes goes with --goal")


class Layouts(GoalTest):
    def setUp(self):
        super().setUp()
        self.text = text_of(random_schedule(random.Random(1), 16, 400, 30000))

    def whole(self, *flags):
        self.finishes(self.text, *flags)
        return answer(self.last), self.ranks, (self.scratch / "flows.csv").read_text()

    def test_one_answer_on_every_layout(self):
        for network in ["", "--network rails --gpus 4 --protocol roce"]:
            expected = self.whole(network, "--sync sequential")
            self.assertGreater(self.results["flows_finished"], 200)
            undone = 0
            for mode in MODES:
                self.assertEqual(self.whole(network, "--threads 3 --sync", mode), expected)
                undone += self.last["events_rolled_back"]
            self.assertGreater(undone, 0)
            self.assertEqual(self.whole(network, "--check-rollback"), expected)

    def test_a_checkpoint(self):
        expected = self.whole("--sync sequential")[:2]
        flags = ["--goal", self.scratch / "t.goal", "--finishes", self.scratch / "ranks.csv"]
        saved = self.scratch / "saved"
        early = self.summary("fabric", *flags, "--threads 2 --end 100 --checkpoint", saved)
        self.assertTrue(0 < early["results"]["flows_finished"] < self.results["flows_finished"])
        self.assertEqual(answer(self.summary("fabric", *flags, "--threads 3 --restore", saved)),
                         expected[0])


class Example(GoalTest):
    def step(self, *flags):
        return execute([sys.executable, ROOT / "examples" / "training_step.py", *flags]).stdout

    def test_a_step_with_no_peers_only_computes(self):
        self.assert_finishes(self.step("--servers=1", "--gpus=1"), [650])

    def test_one_sweep_compares_two_congestion_controls(self):
        manual = (ROOT / "docs" / "fabric-jobs.md").read_text()
        flags = re.search(r"--goal step.goal (.*)", manual.replace("\\\n", ""))[1]
        path = self.write("step.goal", self.step("--gradients=1024000", "--backward=0"))
        table = self.scratch / "sweep.csv"
        self.summary("fabric", "--goal", path, flags, "--sweep-csv", table)
        with table.open() as file:
            rows = list(csv.DictReader(file))
        self.assertEqual(len({row["congestion"] for row in rows}), 2)
        for row in rows:
            self.assertEqual(row["operations_completed"], row["operations"])
            self.assertEqual(float(row["bytes_delivered"]), 64 * 2 * (7 * 128000 + 7 * 16000))
            self.assertGreater(float(row["rank_finish_us.max"]), 250 + wire_time(2 * 7 * 16000))


class Slowdown(FabricTest):
    def test_a_lone_flow_over_links_of_mixed_speeds_has_a_slowdown_of_one(self):
        for speeds in [(100, 25, 400), (400, 100, 10), (10, 400, 40)]:
            graph = self.write("g", "4 2 3\n2 3\n0 2 %dGbps 1us 0\n2 3 %dGbps 3us 0\n"
                                    "3 1 %dGbps 500ns 0\n" % speeds)
            for protocol, size in [("spray", 1), ("spray", 20000), ("lossless", 500001)]:
                cm = self.write("t.cm", f"Nodes 2\n0->1 start 0 size {size}\n"
                                        f"1->0 start 9000 size {size}\n")
                for flow in self.flows("--graph", graph, "--traffic", cm, "--protocol",
                                       protocol).values():
                    self.assertAlmostEqual(flow["slowdown"], 1, delta=0.002, msg=(speeds, size))


if __name__ == "__main__":
    main()

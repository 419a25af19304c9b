"""The fabric's balancers at work, and a user's own scheme at each seam."""
import os

from programs import MODES, ROOT, ProgramTest, answer, main, run

PACKET = 4150
BYTES_PER_US = 12500
ACKNOWLEDGED, TRIMMED = 0, 1
BALANCERS = ["mixed", "oblivious", "bitmap", "reps"]
INCAST = "--hosts 16 --generate incast --flow-size 200000"
RELAY = "--hosts 16 --generate relay --flow-size 20000"


class SchemeTest(ProgramTest):
    def printed(self, *flags):
        """The output's lines by their first word, with the rows of flows under `flow`."""
        path = self.scratch / "output"
        self.results = self.summary("schemes", *flags, "--threads 1 --output", path)["results"]
        lines = {}
        for line in path.read_text().splitlines()[1:]:
            word, *numbers = line.split() if line[0].isalpha() else ["flow", *line.split(",")[:6]]
            lines.setdefault(word, []).append([float(number or "nan") for number in numbers])
        return lines

    def assert_one_answer(self, program, flags, middle):
        """In every mode, when every event is undone, and across a checkpoint."""
        wanted = answer(self.summary(program, flags, "--sync sequential"))
        self.assertEqual(wanted["results"]["flows_finished"], wanted["results"]["flows"])
        saved = self.scratch / "saved"
        self.summary(program, flags, "--threads 2 --end", middle, "--checkpoint", saved)
        for layout in [["--check-rollback"], ["--threads 3 --restore", saved],
                       *([f"--threads 2 --balance restless --sync {mode}"] for mode in MODES[:2])]:
            self.assertEqual(answer(self.summary(program, flags, *layout)), wanted, layout)


class Balancers(SchemeTest):
    def finish(self, *flags):
        results = self.summary("fabric", "--threads 1", *flags)["results"]
        self.assertEqual(results["flows_finished"], results["flows"])
        return results["finish_us"]["max"]

    def test_each_has_one_answer(self):
        for flags in [f"--balancer {name}" for name in BALANCERS[1:]] + [
                f"--switch-balancer shortest-queue --protocol {name}"
                for name in ["spray", "lossless"]]:
            self.assert_one_answer("fabric", f"--hosts 16 --flow-size 300000 {flags}", 15)

    def test_those_that_listen_avoid_slow_links(self):
        flags = "--hosts 54 --degraded 3 --flow-size 2000000 --balancer"
        blind = self.finish(flags, "oblivious")
        for name in ["mixed", "bitmap", "reps"]:
            self.assertLess(self.finish(flags, name), 0.95 * blind, name)

    def test_shortest_queue_parts_flows_that_hash_to_one_link(self):
        """Two flows that share a link throughout take twice as long as one alone."""
        alone = 1000000 / BYTES_PER_US
        for protocol in ["--protocol lossless", "--paths 1"]:
            flags = f"--hosts 54 --flow-size 1000000 {protocol}"
            self.assertGreater(self.finish(flags), 2 * alone)
            self.assertLess(self.finish(flags, "--switch-balancer shortest-queue"), 2 * alone)


class OwnSchemes(SchemeTest):
    def test_every_hop_stamps_a_packet_and_the_reply_brings_it_back(self):
        lines = self.printed(INCAST, "--congestion probe --balancer odd")
        self.assertGreater(self.results["trims"], 100)
        for kind, flow, hops, _, _ in lines["hops"]:
            switches = 1 if flow + 1 < 2 else 3 if flow + 1 < 4 else 5
            self.assertTrue(hops == switches if kind == ACKNOWLEDGED else hops < switches)
        self.assertTrue(any(line[0] == TRIMMED and line[2] == 4 for line in lines["hops"]))
        last_hops = [line[3:] for line in lines["hops"] if line[0] == ACKNOWLEDGED]
        self.assertGreater(max(queued for queued, _ in last_hops), 30 * PACKET)
        self.assertEqual(len({sent for _, sent in last_hops}), len(last_hops))
        self.assertGreater(max(sent for _, sent in last_hops), 14 * 200000)

    def test_a_switch_balancer_sees_true_queues(self):
        """Two hosts send through one uplink, whose backlog follows from the arrivals."""
        flows = self.write("two.cm", "Nodes 16\n0->8 start 0 size 40860\n1->9 start 0.1 size 40860")
        for protocol, size in [("spray", PACKET), ("lossless", 4064)]:
            lines = self.printed("--switch-balancer first --protocol", protocol, "--traffic", flows)
            choices = [line[1:] for line in lines["queues"] if line[0] == 16]
            self.assertGreaterEqual(len(choices), 20)
            for number, (calls, time, queued, others) in enumerate(choices):
                self.assertEqual((calls, others), (number, 0))
                self.assertAlmostEqual(
                    queued, number * size - (time - choices[0][1]) * BYTES_PER_US, delta=1)

    def test_taking_the_hashed_port_is_ecmp(self):
        flags = "--hosts 16 --flow-size 200000 --protocol lossless"
        self.assertEqual(self.printed(flags, "--switch-balancer hashed"), self.printed(flags))

    def test_a_workload_reacts_to_completions_and_wakes(self):
        for protocol in ["spray", "lossless"]:
            lines = self.printed(RELAY, "--protocol", protocol)
            received, finished = dict(lines["received"]), dict(lines["finished"])
            self.assertEqual(len(lines["flow"]), 49)
            for number, _, _, _, start, finish in lines["flow"]:
                self.assertAlmostEqual(start, received.get(number - 2, -2.5) + 2.5, delta=0.002)
                self.assertAlmostEqual(finish, finished[number - 1], delta=0.002)
                self.assertTrue(start < received[number - 1] < finish)

    def test_they_have_one_answer(self):
        own = "--congestion probe --balancer odd --switch-balancer first"
        self.assert_one_answer("schemes", f"{INCAST} {own}", 25)
        self.assert_one_answer("schemes", f"{INCAST} --congestion probe --credits on", 25)
        self.assert_one_answer("schemes", f"{INCAST} {own} --trimming off --fast-recovery on", 25)
        self.assert_one_answer("schemes", f"{RELAY} {own} --paths 512", 100)

    def test_a_bad_scheme_is_refused(self):
        for how, *parts in [
                *([f"name:{name}", f"'{name}' needs a new name"]
                  for name in ["nscc", "", "a|b", "a,b", "x" * 32]),
                ("hear", "'probe'", "`hear`"), ("stamp", "`stamp`"), ("telemetry", "240 bytes"),
                ("state", "'odd'", "1 KiB"), ("choose", "'first'", "`choose`"),
                ("plan", "'relay'", "`plan`"), ("flag", "--hosts"), ("many", "limit of 32")]:
            self.assert_refused(run("schemes", env={**os.environ, "BAD_SCHEME": how}), 2, *parts)

    def test_a_scheme_s_mistake_is_named(self):
        for flags, status, part in [
                ("path --balancer odd", 1, "'odd' chose path 128"),
                ("port --switch-balancer first", 1, "'first' chose number 2 of only 2"),
                ("flow", 2, "no such host"), ("plan", 2, "called off"),
                ("foreign", 1, "no held flow from this host"), ("twice", 1, "a second time")]:
            self.assert_refused(run("schemes", RELAY, "--mistake", flags), status, part)
        self.assert_refused(run("schemes", RELAY, env={**os.environ, "BAD_SCHEME": "woken"}), 1,
                            "no `woken`")


class Example(SchemeTest):
    def test_the_manual_shows_it_whole(self):
        self.assertIn((ROOT / "examples" / "fabric_scheme.c").read_text(),
                      (ROOT / "docs" / "fabric-schemes.md").read_text())

    def test_less_patience_means_shorter_queues(self):
        flags = "--hosts 16 --generate incast --flow-size 1000000 --congestion wait --threads 1"
        short, long = (self.summary("example-fabric-scheme", flags, "--patience", us)["results"]
                       for us in [2, 50])
        self.assertEqual(short["flows_finished"], 15)
        self.assertLess(short["trims"], long["trims"])
        self.assertLess(short["finish_us"]["max"], 1.2 * 15 * 1000000 / BYTES_PER_US)


if __name__ == "__main__":
    main()

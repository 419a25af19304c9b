"""hpsk-htsim: what htsim's flags become, the lines that its scripts read, and its experiments."""
import csv
import subprocess

from programs import DATA, TIMEOUT, ProgramTest, answer, command, main, needs_data, run

FLOWS = "Nodes 16\n" + "".join(f"{host}->{15 - host % 2} start 0 size {100000 + host}\n"
                               for host in range(12))
DEFAULTS = "--paths 64 --seed 13 --end 1000"


def finishes(text):
    """As validate.py reads them."""
    lines = [line.split() for line in text.splitlines() if "finished" in line]
    assert all(words[9:12] == ["total", "messages", "1"] for words in lines)
    return [(words[1], float(words[8])) for words in lines]


class Command(ProgramTest):
    def setUp(self):
        super().setUp()
        self.flows = self.write("flows.cm", FLOWS)

    def assert_means(self, theirs, ours):
        self.assertEqual(answer(self.summary("htsim", "-tm", self.flows, *theirs, "--threads 1")),
                         answer(self.summary("fabric", "--traffic", self.flows, DEFAULTS, *ours,
                                             "--threads 1")), theirs)

    def test_each_flag_means_one_of_the_fabric(self):
        for theirs, ours in [
                ("-nodes 16 -strat ecmp_host -planes 1 -cwnd 0 -sender_cc_only", ""),
                ("-seed 2 -end 30 -paths 8 -mtu 1500", "--seed 2 --end 30 --paths 8 --mtu 1500"),
                ("-q 20 -ecn 4 16", "--queue 20 --mark-from 4 --mark-to 16"),
                ("-queue_size_bdp_factor 2", "--queue 86"),
                ("-cwnd 5 -target_q_delay 2 -sack_threshold 4000",
                 "--first-window 5 --target-delay 2 --ack-every 4000"),
                ("-linkspeed 25000 -hop_latency 0.5 -switch_latency 0.2 -failed 1",
                 "--link-speed 25 --link-latency 0.5 --switch-latency 0.2 --degraded 1"),
                ("-load_balancing_algo reps -sender_cc_algo dctcp",
                 "--balancer reps --congestion dctcp"),
                ("-sender_cc_algo constant", "--congestion none"),
                ("-disable_trim", "--trimming off"),
                ("-disable_trim -sleek -q 40", "--trimming off --fast-recovery on --queue 40"),
                ("-receiver_cc_only", "--credits on --congestion none"),
                ("-sender_cc -receiver_cc", "--credits on"),
                ("-receiver_cc_only -sender_cc_only", ""),
                ("--paths 4 -paths 8", "--paths 4")]:
            self.assert_means([theirs], [ours])

    def test_a_topology_gives_the_links_but_not_the_queues(self):
        text = ("Nodes 16\nTiers 2\nPodsize 16\nTier 0\nRadix_Down 4\nRadix_Up 2\n{0}Tier 1\n"
                "Radix_Down 4\n{0}")
        links = "Downlink_speed_Gbps 200\nDownlink_Latency_ns 500\n"
        plain = self.write("plain.topo", text.format(links))
        shallow = self.write("shallow.topo", text.format(links + "Queue_Down 20000\n"))
        self.assert_means(["-topo", shallow, "-linkspeed 200000 -hop_latency 9 -tiers 3"],
                          ["--topology", plain])
        self.assert_refused(run("htsim", "-tm", self.flows, "-topo", plain), 2, "-linkspeed 200000")
        plain_credits = "-receiver_cc_only -force_disable_oversubscribed_cc -linkspeed 200000"
        self.assert_refused(run("htsim", "-tm", self.flows, "-topo", plain, plain_credits), 2,
                            "-force_disable_oversubscribed_cc is not modelled")

    def test_it_prints_the_flows_in_order_and_then_the_totals(self):
        table = self.scratch / "flows.csv"
        done = run("htsim", "-tm", self.flows, "--threads 2 --output", table)
        self.assertEqual(done.returncode, 0, done.stderr)
        with table.open() as file:
            rows = [(f"Uec_{row['source']}_{row['destination']}", float(row["finish_us"]))
                    for row in csv.DictReader(file)]
        self.assertEqual(len(rows), 12)
        for printed, row in zip(finishes(done.stdout), sorted(rows, key=lambda row: row[1]),
                                strict=True):
            self.assertEqual(printed[0], row[0])
            self.assertAlmostEqual(printed[1], row[1], delta=0.0011)
        again = self.summary("htsim", "-tm", self.flows)["results"]["retransmissions"]
        self.assertGreater(again, 0)
        self.assertRegex(done.stdout.splitlines()[-1], f"^New: {12 * 25} Rtx: {again} ")
        piped = subprocess.run(command("htsim", "--sync sequential"), input=FLOWS, text=True,
                               capture_output=True, timeout=TIMEOUT)
        self.assertEqual(piped.stdout, done.stdout)

    def test_triggers_work_and_the_end_cuts_flows_off(self):
        chain = self.write("chain.cm", "Nodes 16\n0->1 start 0 size 1000 send_done_trigger 1\n"
                           "1->2 trigger 1 size 20000000\ntrigger id 1 oneshot\n")
        self.assertEqual(len(finishes(run("htsim", "-tm", chain).stdout)), 1)
        self.assertEqual(len(finishes(run("htsim", "-tm", chain, "-end 0").stdout)), 2)

    def test_a_sweep_takes_the_fabric_s_names(self):
        done = run("htsim", "-tm", self.flows, "--sweep balancer=reps,bitmap --sweep-csv -")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(len(done.stdout.splitlines()), 3)

    def test_what_is_not_modelled_is_refused_by_name(self):
        for flags in ["-conn_reuse", "-pcie", "-oversubscribed_cc", "-strat ecmp_ar",
                      "-planes 2", "-queue_type aeolus", "-load_balancing_algo reps_legacy",
                      "-sender_cc_algo nsc"]:
            self.assert_refused(run("htsim", "-tm", self.flows, flags), 2,
                                f"{flags} is not modelled")

    def test_bad_flags_are_refused(self):
        for flags, part in [("-recv_oversub_cc", "no flag '-recv_oversub_cc'"),
                            ("-ecn 4", "-ecn needs two values"), ("-q", "-q needs a value"),
                            ("-end soon", "'soon'"), ("-paths 0", "--paths"),
                            ("-nodes 128", "16 hosts"), ("stray", "'stray'")]:
            self.assert_refused(run("htsim", "-tm", self.flows, flags), 2, part)

    def test_logging_is_ignored_with_a_warning(self):
        done = run("htsim", "-tm", self.flows, "-log sink -o out.dat", cwd=self.scratch)
        self.assertEqual(done.stdout, run("htsim", "-tm", self.flows).stdout)
        self.assertIn("-o is ignored", done.stderr)
        self.assertEqual([path.name for path in self.scratch.iterdir()], ["flows.cm"])


class Data(ProgramTest):
    @needs_data
    def test_data_agrees_with_htsim(self):
        folder = DATA / "fabric"
        with (folder / "experiments.csv").open() as file:
            rows = list(csv.DictReader(file))
        self.assertGreater(len(rows), 0)
        for row in rows:
            topology = ["-topo", folder / row["topology"]] * bool(row["topology"])
            done = run("htsim", "-tm", folder / row["traffic"], *topology, row["htsim_flags"],
                       "-end 30000")
            times = [time for _, time in finishes(done.stdout)]
            with self.subTest(row=row):
                self.assertEqual(len(times), int(row["flows"]), done.stderr)
                for name, time, margin in [("mean", sum(times) / len(times), 0.1),
                                           ("last", times[-1], 0.15)]:
                    self.assertGreaterEqual(time, float(row[f"{name}_finish_low"]) * (1 - margin))
                    self.assertLessEqual(time, float(row[f"{name}_finish_high"]) * (1 + margin))


if __name__ == "__main__":
    main()

"""Runs across ranks give the sequential answer."""
import itertools
import json
import os
import random
import re
import struct

from programs import MODES, SAMPLES, ProgramTest, answer, command, execute, main, run
from restore_test import Restoring

LAYOUTS = [(2, 1), (2, 2), (3, 1), (3, 2), (4, 1)]
CROSSINGS = ["--forwarding optimistic", "--forwarding conservative", "--transport shared"]
PHOLDS = ["--lps 101 --end 20",
          "--lps 101 --end 6 --lookahead 0",
          "--lps 101 --end 6 --lookahead 0 --ties --conservative-share 0.1",
          "--lps 7 --end 30 --ties --conservative-share 0.5",
          "--lps 5 --population 1 --end 10 --payload 1M --remote 1",
          "--lps 2 --end 20 --lookahead 0.1",
          "--lps 1 --end 20"]


class Ranks(ProgramTest):
    def outcome(self, program, *flags, ranks=0):
        path = self.scratch / "output"
        done = run(program, *flags, "--json --quiet --output", path, ranks=ranks)
        summary = json.loads(done.stdout) if done.returncode == 0 else None
        return summary, (done.returncode, done.stderr, summary and answer(summary),
                         path.read_bytes())

    def compare(self, program, model, ranks, flags):
        _, expected = self.outcome(program, model, "--sync sequential")
        summary, actual = self.outcome(program, model, flags, ranks=ranks)
        self.assertTrue(actual == expected,
                        f"{ranks} ranks of {program} {model} {flags}: {actual[:3]} {expected[:3]}")
        return summary

    def test_phold_on_every_layout_in_every_mode(self):
        rolled_back = dict.fromkeys(CROSSINGS, 0)
        crossed = 0
        cases = itertools.product(LAYOUTS, MODES, CROSSINGS)
        for ((ranks, threads), mode, crossing), model in zip(cases, itertools.cycle(PHOLDS)):
            summary = self.compare("phold", model, ranks,
                                   f"--threads {threads} --sync {mode} {crossing}")
            self.assertEqual((summary["ranks"], summary["threads"]), (ranks, threads))
            rolled_back[crossing] += summary["events_rolled_back"]
            crossed += summary["events_between_ranks"]
        self.assertGreater(min(rolled_back.values()), 0)
        self.assertGreater(crossed, 0)

    def test_relayed_rounds_on_more_ranks_than_one_step_serves(self):
        cases = [(9, "phold", "--lps 200 --end 8 --payload 8K", "conservative"),
                 (10, "phold", "--lps 101 --end 2 --lookahead 0", "hybrid"),
                 (11, "qnet", "--generate ring --size 200 --end 20", "adaptive")]
        for ranks, program, model, mode in cases:
            summary = self.compare(program, model, ranks, f"--threads 1 --sync {mode}")
            self.assertGreater(summary["events_between_ranks"], 0)

    def test_a_conservative_round_is_one_message_each_way(self):
        summary = self.compare("phold", "--lps 16 --end 100", 2, "--threads 1 --sync conservative")
        self.assertEqual(summary["messages_between_ranks"], 2 * summary["eets_rounds"])
        self.assertGreater(summary["bytes_between_ranks"], 32 * summary["events_between_ranks"])
        self.assertEqual(self.summary("phold", "--end 1")["messages_between_ranks"], 0)

    def test_random_models(self):
        first = int(os.environ.get("HPSK_FIRST_MODEL", 0))
        rolled_back = 0
        laps = 5 if "HPSK_FEWER_MODELS" in os.environ else 10
        cases = zip(laps * LAYOUTS, laps * MODES, laps * CROSSINGS)
        for number, ((ranks, threads), mode, crossing) in enumerate(cases, first):
            extra = ["--verify", "--balance restless", "--judge network"][number // 2 % 3]
            summary = self.compare(
                "random", f"--number {number} --seed {number} {'--faulty' * (number % 2)}", ranks,
                f"--jitter 60 --threads {threads} --sync {mode} {crossing} {extra}")
            rolled_back += summary["events_rolled_back"] if summary else 0
        self.assertGreater(rolled_back, 1000)

    def test_random_models_with_lps_born_near_a_home(self):
        rolled_back = born = 0
        cases = zip(3 * LAYOUTS, 4 * MODES, 5 * CROSSINGS)
        for number, ((ranks, threads), mode, crossing) in enumerate(cases):
            extra = ["--verify", "--balance restless", "--placement blocks"][number // 2 % 3]
            summary = self.compare(
                "random", f"--number {number} --near --endless", ranks,
                f"--jitter 60 --threads {threads} --sync {mode} {crossing} {extra}")
            rolled_back += summary["events_rolled_back"]
            born += summary["results"].get("born_near", 0)
        self.assertGreater(rolled_back, 100)
        self.assertGreater(born, 100)

    def test_families_stay_on_one_rank_across_restores(self):
        model, saved, restore = "--shops 21", self.scratch / "saved", []
        for stage, (ranks, flags) in enumerate([
                (2, "--threads 1"), (3, "--threads 2 --placement blocks"), (0, "--threads 2"),
                (4, "--threads 2 --balance restless")], 1):
            summary = self.summary("jobshop", model, flags, "--end", 300 * stage, *restore,
                                   "--checkpoint", saved, ranks=ranks)
            self.assertEqual(summary["events_between_ranks"], 0)
            restore = ["--restore", saved]
        expected = self.summary("jobshop", model, "--end 1200 --sync sequential")
        self.assertEqual(answer(summary), answer(expected))

    def test_families_leave_rounds_the_other_links_lookahead(self):
        model = "--links --side 4 --end 1000"
        for flags in ["", "--placement blocks --link-horizons off"]:
            # With this trigger, a lone thread starts no round by the clock.
            summary = self.compare("noc", model, 2, f"--threads 1 --sync conservative {flags} "
                                                    "--eets-trigger speculation")
            self.assertGreater(summary["events_between_ranks"], 0)
            self.assertLess(summary["eets_rounds"], 1100)  # about 2,000 with tiles divided
        self.compare("noc", model, 2, "--threads 2 --placement blocks --link-horizons off")

    def test_sends_to_many(self):
        rolled_back = 0
        cases = zip(3 * LAYOUTS, 4 * MODES, 5 * CROSSINGS)
        for number, ((ranks, threads), mode, crossing) in enumerate(cases):
            flags = f"--threads {threads} --sync {mode} {crossing} --balance restless"
            summary = self.compare("random", f"--number {number} --many", ranks, flags)
            rolled_back += summary["events_rolled_back"] if summary else 0
        self.assertGreater(rolled_back, 100)
        for crossing in CROSSINGS:
            summary = self.compare("example-spiking", "--neurons 500 --fan 300 --end 30", 2,
                                   f"--threads 2 {crossing}")
            self.assertGreater(summary["events_between_ranks"], summary["events_committed"] / 3)

    def test_payloads_from_nothing_to_the_limit(self):
        for crossing in CROSSINGS:
            summary = self.compare("mishaps", "--mishap payloads", 2, f"--threads 2 {crossing}")
            self.assertEqual(summary["events_between_ranks"], 32)

    def test_queueing_networks_and_circuits(self):
        models = [("qnet", "--generate random --size 200 --end 40"),
                  ("qnet", "--generate line --size 200 --end 40 --service fixed"),
                  ("circuit", f"{SAMPLES / 'counter.bench'} --random-vectors 30 --vcd /dev/null")]
        for number, (program, model) in enumerate(2 * models):
            ranks, threads = LAYOUTS[number % 4]
            self.compare(program, model, ranks,
                         f"--threads {threads} --sync {MODES[number % 4]} {CROSSINGS[number // 2]}")

    def test_air_traffic(self):
        self.compare("airtraffic", "--end 900", 3, "--threads 2")
        self.assert_refused(run("airtraffic", "--history", self.scratch / "h", ranks=2), 2,
                            "one rank, not 2")

    def test_edge_cases(self):
        for model in ["--population 0", "--end 0", "--lps 7 --population 1 --mean 1e9 --end 1e10"]:
            for crossing in CROSSINGS[::2]:
                summary = self.compare("phold", model, 3, f"--threads 2 {crossing}")
                self.assertLess(summary["eets_rounds"], 1000)
        self.compare("phold", PHOLDS[0], 2, "--sync sequential")

    def test_sixteen_ranks(self):
        self.compare("phold", "--lps 1000 --end 5", 16, "--threads 1")
        self.compare("phold", "--lps 1000 --end 5", 16, "--threads 1 --transport shared")

    def test_embedding_on_the_callers_communicators(self):
        done = run("embedded-mpi", ranks=4)
        self.assertEqual(done.returncode, 0, done.stderr)

    def test_results_merge_up_an_uneven_tree(self):
        self.compare("qnet", "--generate random --size 200 --end 20", 7, "--threads 1")

    def test_transfers_past_two_gibibytes(self):
        done = run("long-transfers", ranks=2)
        self.assertEqual(done.returncode, 0, done.stderr)


class Checkpoints(Restoring):
    def bytes_read(self, program, *flags, ranks):
        """By all ranks together. A shell's count includes that of its finished children."""
        alone = command(program, *flags)
        launcher = command(program, *flags, ranks=ranks)[:-len(alone)]
        done = execute([*launcher, "sh", "-c", '"$@" >/dev/null && grep rchar /proc/$$/io', "sh",
                        *alone])
        counts = re.findall(r"rchar: (\d+)", done.stdout)
        self.assertEqual(len(counts), ranks, done.stderr)
        return sum(map(int, counts))

    def test_a_rank_reads_a_block_once_at_most_and_its_own_section_if_it_can(self):
        model = ["qnet", "--generate random --size 20000 --end 1"]
        self.summary(*model, "--threads 4 --checkpoint", self.saved, ranks=2)
        start_up = self.bytes_read(*model, "--threads 4", ranks=2)
        for threads, times in [(4, 1), (3, 2)]:
            read = self.bytes_read(*model, "--threads", threads, "--restore", self.saved, ranks=2)
            self.assertLess(read - start_up, (times + 0.1) * self.saved.stat().st_size)

    def test_no_two_ranks_write_into_one_page(self):
        model = ["phold", "--lps 1000 --threads 2"]
        self.summary(*model, "--end 2 --checkpoint", self.saved, ranks=3)
        data = self.saved.read_bytes()
        offset = 16 + 48 + struct.unpack_from("Q", data, 24)[0]
        for rank in range(3):
            kind, writer, end = struct.unpack_from("Q40xQ8xQ", data, offset)
            self.assertEqual((kind, writer), (6, rank))
            offset = end + -end % 65536
            self.assertFalse(any(data[end:offset]))
        self.assertEqual(end, len(data))
        self.assertEqual(answer(self.summary(*model, "--end 4 --restore", self.saved, ranks=3)),
                         answer(self.summary(*model, "--end 4")))

    def test_the_same_layout_resumes_with_created_lps_and_results(self):
        for number in [4, 11, 94, 593114355]:
            model = ["random", f"--endless --number {number}"]
            expected = self.unbroken(*model, "--end 30")
            self.summary(*model, *self.files, "--threads 2 --end 15", ranks=3)
            summary = self.summary(*model, *self.files, "--threads 2 --end 30 --restore",
                                   self.saved, ranks=3)
            self.assertTrue(self.outcome(summary) == expected, number)

    def test_any_layout_resumes(self):
        self.assert_resumes(random.Random(3), [0, 2, 3, 4])

    def test_any_layout_resumes_on_shared_variables(self):
        self.assert_resumes(random.Random(4), [2, 3], "--transport shared")

    def test_pointers_survive_a_map_that_comes_and_goes(self):
        model = ["random", "--endless --number 593114355"]
        expected = self.unbroken(*model)
        restore = []
        for ranks, end in [(0, 8), (2, 16), (0, 24), (3, 30)]:
            summary = self.summary(*model, *self.files, *restore, "--end", end, ranks=ranks)
            restore = ["--restore", self.saved]
        self.assertTrue(self.outcome(summary) == expected)

    def test_saving_by_the_clock_changes_nothing(self):
        model = ["random", "--endless --number 21 --end 200"]
        summary = self.summary(*model, *self.files, "--checkpoint-every 0.005 --threads 2", ranks=2)
        self.assertTrue(self.outcome(summary) == self.unbroken(*model))


if __name__ == "__main__":
    main()

"""--branch."""
import csv

from programs import ROOT, SAMPLES, ProgramTest, answer, main, run


class Branching(ProgramTest):
    def setUp(self):
        super().setUp()
        self.saved, self.output = self.scratch / "saved", self.scratch / "output"

    def warm_up(self, program, *flags, **options):
        return self.summary(program, *flags, "--end 20 --checkpoint", self.saved, **options)

    def branch(self, program, *flags, **options):
        return answer(self.summary(program, *flags, "--branch", self.saved, **options))

    def assert_layouts_agree(self, layouts, ranks=0):
        rolled_back = 0
        for program, model, change in [
                ("markets", "--commits", "--seed 7 --price 2 --lookahead 0.2 --warmup 20"),
                ("phold", "--lps 60", "--seed 7 --lookahead 0.1 --remote 0.9"),
                ("qnet", "--generate random --size 30", "--seed 7 --service fixed")]:
            self.warm_up(program, model, ranks=ranks)
            expected = self.branch(program, model, change, "--end 150 --sync sequential")
            for layout in layouts:
                summary = self.summary(program, model, change, layout, "--end 150 --branch",
                                       self.saved, ranks=ranks)
                self.assertEqual(answer(summary), expected, f"{program} {layout}")
                rolled_back += summary["events_rolled_back"]
        self.assertGreater(rolled_back, 0)


class OneRank(Branching):
    def test_with_nothing_changed_it_is_a_restore(self):
        whole = self.scratch / "whole"
        expected = answer(self.summary("markets", "--seed 3 --output", whole))
        self.warm_up("markets", "--seed 3 --output", self.output)
        branched = self.branch("markets", "--seed 3 --verify --output", self.output)
        self.assertEqual(branched, expected)
        self.assertEqual(self.output.read_text(), whole.read_text())

    def test_every_layout_agrees(self):
        self.assert_layouts_agree(["--threads 1", "--threads 3 --sync optimistic",
                                   "--threads 2 --sync conservative"])

    def test_another_seed_renews_every_stream(self):
        def sales(seed):
            self.branch("markets", "--seed", seed, "--output", self.output)
            return {line.split(",")[2] for line in self.output.read_text().splitlines()}
        self.warm_up("markets")
        self.assertEqual(sales(1) & sales(0) | sales(1) & sales(2), set())
        self.warm_up("phold", "--lps 9")
        self.assertEqual(len({self.branch("phold", "--lps 9 --seed", seed)["digest"]
                              for seed in range(3)}), 3)

    def test_scenarios_share_their_streams(self):
        def sales(noise):
            self.branch("markets", "--seed 5 --noise", noise, "--output", self.output)
            return self.output.read_text()
        self.warm_up("markets")
        self.assertEqual(sales(1), sales(2))

    def test_a_branch_restores_and_branches_again(self):
        later = self.scratch / "later"
        for program, model in [("markets", ""), ("qnet", "--generate random --size 30"),
                               ("example-downloads", "")]:
            self.warm_up(program, model, "--seed 1")
            expected = self.branch(program, model, "--seed 2 --end 60")
            self.branch(program, model, "--seed 2 --end 40 --checkpoint", later)
            for flag in ["--restore", "--branch"]:
                self.assertEqual(answer(self.summary(program, model, "--seed 2 --end 60", flag,
                                                     later)), expected)
            again = self.summary(program, model, "--seed 1 --end 60 --branch", later)
            self.assertNotEqual(again["digest"], expected["digest"])
            self.assert_refused(run(program, model, "--seed 2 --verify --restore", later), 2,
                                "--verify")

    def test_what_configure_drew_stays(self):
        model = f"{SAMPLES / 'counter.bench'} --random-vectors 30"
        self.warm_up("circuit", model, "--seed 1")
        self.assertEqual(self.branch("circuit", model, "--seed 2"),
                         answer(self.summary("circuit", model, "--seed 1")))

    def test_an_old_checkpoint_branches(self):
        self.saved = ROOT / "tests" / "fixtures" / "format1.checkpoint"
        model = "--endless --number 94"
        restored = answer(self.summary("random", model, "--restore", self.saved))
        self.assertEqual(self.branch("random", model), restored)
        self.assertNotEqual(self.branch("random", model, "--seed 9")["digest"], restored["digest"])

    def test_what_cannot_change_is_refused_by_name(self):
        self.warm_up("markets", "--output", self.output, "--trace", self.scratch / "trace")
        files = {path: path.read_bytes() for path in self.scratch.iterdir()}
        for flags, complaint in [
                (["--first-ticks 2"], "saved with --first-ticks 1"),
                (["--stalls 13 --price 2"], "'LPs 13'; it differs in --stalls, --price"),
                (["--shuffle-ties 1"], "shuffle-ties 1"),
                (["--price 2 --verify"], "--verify"),
                (["--checkpoint", self.saved], "--branch names that file"),
                (["--output", self.saved], "--branch names that file"),
                (["--restore", self.saved], "only one"),
                (["--seed 1 --output", self.output], "a file of its own"),
                (["--seed 1 --series", self.output], "a file of its own"),
                (["--price 2 --trace", self.scratch / "trace"], "a file of its own")]:
            self.assert_refused(run("markets", "--branch", self.saved, *flags), 2, complaint)
        self.assert_refused(run("phold", "--branch", self.saved), 2, "model markets")
        self.assertTrue({path: path.read_bytes() for path in self.scratch.iterdir()} == files)
        partial = self.saved.rename(self.scratch / "saved.partial")
        self.assert_refused(run("markets", "--branch", partial, "--checkpoint", self.saved), 2,
                            "--branch names")

    def test_a_changed_input_file_is_refused(self):
        routes = self.write("routes", "1,2\n2,1\n")
        self.warm_up("qnet", "--routes", routes)
        self.branch("qnet", "--routes", routes, "--service-rate 2")
        routes.write_text("1,2\n2,2\n")
        self.assert_refused(run("qnet", "--routes", routes, "--branch", self.saved), 2, "--routes")

    def test_a_branch_that_can_start_nothing_says_so(self):
        ring = "--generate ring --size 3 --threads 1"
        for before, warns in [("0", True), ("0.1", False)]:
            self.warm_up("qnet", ring, "--arrival-rate", before)
            done = run("qnet", ring, "--arrival-rate 0.15 --branch", self.saved)
            self.assertEqual((done.returncode, "ran no events" in done.stderr), (0, warns))

    def test_the_examples_name_their_fixed_flags(self):
        for program, change in [("example-clients", "--servers 20 --clients 990"),
                                ("example-jobs", "--slow")]:
            self.warm_up(program)
            self.assert_refused(run(program, change, "--branch", self.saved), 2,
                                f"cannot change {change.split()[0]}")

    def test_a_sweep_checks_its_times_before_any_run(self):
        self.warm_up("example-queue")
        for values, complaint in [("end=30,10", "end=10: --end is before"),
                                  ("warmup=30,10", "warmup=10: --warmup 10 ends before")]:
            self.assert_refused(run("example-queue", "--branch", self.saved, "--sweep", values,
                                    "--sweep-csv", self.output), 2, complaint)
            self.assertEqual(list(self.scratch.iterdir()), [self.saved])

    def test_a_studys_runs_share_one_checkpoint(self):
        self.warm_up("markets", "--warmup 20")
        table = self.scratch / "table"
        self.summary("markets", "--sweep price=1,2 --replications 2 --branch", self.saved,
                     "--sweep-csv", table)
        rows = list(csv.DictReader(table.read_text().splitlines()))
        self.assertEqual(len(rows), 4)
        for row in rows:
            single = self.branch("markets", "--seed", row["seed"], "--price", row["price"])
            self.assertEqual((row["digest"], float(row["paid.mean"])),
                             (single["digest"], single["results"]["paid"]["mean"]))
        self.assert_refused(run("markets", "--sweep first-ticks=1,2 --branch", self.saved), 2,
                            "cannot change --first-ticks")


if __name__ == "__main__":
    main()

"""Checkpoints of coroutines, each restored in a new process."""
from programs import ProgramTest, answer, main, run

MODELS = [("example-jobshop", "--shops 6 --warmup 50", 300), ("process-random", "", 60)]


class FramesTest(ProgramTest):
    def assert_unbroken(self, stages):
        """Each stage is a layout and its ranks, and goes on from the one before."""
        saved = self.scratch / "saved"
        for program, flags, end in MODELS:
            for number, (layout, ranks) in enumerate(stages):
                last = self.summary(program, flags, layout, "--end",
                                    end * (number + 1) / len(stages), "--checkpoint", saved,
                                    *["--restore", saved] * (number > 0), ranks=ranks)
            self.assertEqual(answer(last),
                             answer(self.summary(program, flags, "--sync sequential --end", end)))


class Threads(FramesTest):
    def test_processes_go_on_with_other_threads(self):
        self.assert_unbroken([("--threads 2", 0), ("--threads 1", 0),
                              ("--threads 3 --sync optimistic --balance restless", 0),
                              ("--sync sequential", 0), ("--threads 2", 0)])

    def test_a_coroutine_of_the_models_own_must_be_declared(self):
        saved = self.scratch / "saved"
        done = run("cpp-mistakes", "--quiet --mistake coroutine --checkpoint", saved)
        self.assert_refused(done, 1, "cannot save", "LP 0 (counter)", "holds_code_addresses")
        flags = "--mistake declared-coroutine"
        self.summary("cpp-mistakes", flags, "--end 10 --checkpoint", saved)
        self.assertEqual(answer(self.summary("cpp-mistakes", flags, "--restore", saved)),
                         answer(self.summary("cpp-mistakes", flags)))


class Ranks(FramesTest):
    def test_processes_go_on_with_other_ranks(self):
        self.assert_unbroken([("--threads 2", 0), ("--threads 1", 2), ("--threads 1", 0)])


if __name__ == "__main__":
    main()

"""A build for another processor, run by HPSK_EMULATOR, against HPSK_NATIVE_BUILD."""
import json
import os
from pathlib import Path

from programs import MODES, SAMPLES, ProgramTest, answer, command, execute, main, run

NATIVE = Path(os.environ["HPSK_NATIVE_BUILD"])
LAYOUTS = ["--sync sequential", "--threads 1", *(f"--threads 3 --sync {mode}" for mode in MODES)]


def run_native(program, *flags):
    return execute(command(program, *flags, build=NATIVE))


class Comparison(ProgramTest):
    def outcome(self, runner, *words):
        done = runner(*words, "--quiet --json")
        self.assertEqual(done.returncode, 0, f"{done.args}\n{done.stderr}")
        return answer(json.loads(done.stdout))

    def assert_same_answer(self, model, layouts):
        expected = self.outcome(run_native, *model.split(), "--sync sequential")
        self.assertGreater(expected["events_committed"], 0, model)
        for layout in layouts:
            with self.subTest(f"{model} {layout}"):
                self.assertEqual(self.outcome(run, *model.split(), layout), expected)

    def assert_checkpoints_pass(self, model, middle, end):
        saved, words = self.scratch / "saved", model.split()
        expected = self.outcome(run_native, *words, "--sync sequential --end", end)
        for saver, loader in [(run_native, run), (run, run_native)]:
            with self.subTest(f"{model}, saved by {saver.__name__}"):
                first = self.outcome(saver, *words, "--threads 2 --end", middle, "--checkpoint",
                                     saved)
                self.assertLess(first["events_committed"], expected["events_committed"])
                self.assertEqual(self.outcome(loader, *words, "--threads 3 --end", end,
                                              "--restore", saved), expected)

    def assert_random_models(self, numbers):
        for number in numbers:
            model = f"random --rich --endless --number {number}"
            self.assert_same_answer(f"{model} --end 10", [LAYOUTS[number % len(LAYOUTS)]])
            self.assert_checkpoints_pass(model, 5, 10)


class Quick(Comparison):
    def test_phold(self):
        self.assert_same_answer("phold --lps 100 --end 10", LAYOUTS)
        self.assert_checkpoints_pass("phold --lps 100 --state 100", 5, 10)

    def test_random_models(self):
        self.assert_random_models([3, 13])

    def test_speculative_faults_are_contained(self):
        hits = self.scratch / "hits"
        model = "random --endless --faulty --number 16".split()

        def counting(*words):
            return run(*words, env={**os.environ, "HPSK_HITS": str(hits)})
        self.assertEqual(
            self.outcome(counting, *model, "--threads 3 --sync optimistic --jitter 50"),
            self.outcome(run_native, *model, "--sync sequential"))
        self.assertGreater(sum(map(int, hits.read_text().split())), 0)

    def test_a_checkpoint_with_code_addresses_is_refused(self):
        saved = self.scratch / "saved"
        for saver, loader in [(run_native, run), (run, run_native)]:
            self.outcome(saver, "callbacks", "--end 10 --checkpoint", saved)
            self.assert_refused(loader("callbacks", "--restore", saved), 2,
                                "holds addresses in hpsk-callbacks,", "another build")


class Thorough(Comparison):
    # Each with a time to save it at, and its end.
    MODELS = [
        ("phold --lps 200 --delays heavy-tailed", 5, 10),
        ("qnet --generate random --size 50", 20, 50),
        (f"circuit {SAMPLES}/counter.bench --random-vectors 50", 103, 1000),
        ("airtraffic", 300, 600),
        ("fabric --hosts 16 --protocol spray", 20, 1000),
        ("fabric --hosts 16 --protocol lossless", 20, 1000),
        ("example-queue", 100, 300), ("example-spiking", 10, 20), ("example-clinic", 100, 300)]

    def test_shipped_models(self):
        for model, middle, end in self.MODELS:
            self.assert_same_answer(f"{model} --end {end}", LAYOUTS)
            self.assert_checkpoints_pass(model, middle, end)

    def test_processes(self):
        for model in ["example-jobshop --end 100", "process-random"]:
            self.assert_same_answer(model, LAYOUTS)

    def test_random_models(self):
        self.assert_random_models(range(20, 50))


if __name__ == "__main__":
    main()

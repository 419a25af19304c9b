"""Checkpoints of LPs that point to functions and static data."""
import json
import os
import re

from programs import BUILD, ROOT, ProgramTest, answer, command, execute, main, run, shared_library

BUILD_ID_NOTE = re.compile(rb"\x04\0\0\0.\0\0\0\x03\0\0\0GNU\0", re.S)


class CallbacksTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.saved = self.scratch / "saved"
        self.expected = answer(self.summary("callbacks", "--sync sequential"))

    def run_copy(self, program, *flags, **options):
        return execute([program] + command("callbacks", *flags)[1:], **options)

    def assert_ends_as_expected(self, done):
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(answer(json.loads(done.stdout)), self.expected)

    def save_and_restore(self, program):
        self.assertEqual(self.run_copy(program, "--end 30 --checkpoint", self.saved).returncode, 0)
        self.assert_ends_as_expected(self.run_copy(program, "--json --restore", self.saved))

    def assert_other_build(self, program, name, flag="--restore"):
        self.assert_refused(self.run_copy(program, flag, self.saved), 2,
                            f"holds addresses in {name},", "another build")


class Threads(CallbacksTest):
    def patched(self, name, change):
        image = bytearray((BUILD / "bin" / "hpsk-callbacks").read_bytes())
        change(image, BUILD_ID_NOTE.search(image).end())
        path = self.write(name, image)
        path.chmod(0o755)
        return path

    def with_other_id(self):
        def flip(image, at):
            image[at] ^= 1
        return self.patched("other", flip)

    def test_they_are_moved_on_every_layout(self):
        for stray in ["--stray none", "--stray spent"]:
            self.summary("callbacks", stray, "--threads 2 --end 10 --checkpoint", self.saved)
            for end, layout in [(20, "--sync sequential"), (30, "--threads 3 --sync optimistic"),
                                (40, "--threads 1")]:
                self.summary("callbacks", stray, layout, f"--end {end} --restore", self.saved,
                             "--checkpoint", self.saved)
            for flag in ["--restore", "--branch"]:
                self.assert_ends_as_expected(run("callbacks", stray, "--json", flag, self.saved))

    def test_another_build_is_refused(self):
        self.summary("callbacks", "--end 30 --checkpoint", self.saved)
        for flag in ["--restore", "--branch"]:
            self.assert_other_build(self.with_other_id(), "hpsk-callbacks", flag)

    def test_a_program_without_a_build_id_is_known_by_its_contents(self):
        def hide_id(image, at):
            image[at - 8] = 0

        def reword(image, at):
            hide_id(image, at)
            image[image.index(b"literals\0")] = ord("L")
        self.save_and_restore(self.patched("nameless", hide_id))
        self.assert_other_build(self.patched("reworded", reword), "nameless")

    def test_a_pointer_to_other_memory_refuses_the_save(self):
        for stray in ["malloc", "stack"]:
            for layout in ["--sync sequential", "--threads 2"]:
                done = run("callbacks", layout, "--quiet --stray", stray, "--checkpoint",
                           self.saved)
                self.assert_refused(done, 1, "cannot save", "LP 3 (caller)", "stack or to memory")
                self.assertFalse(self.saved.exists())

    def test_a_history_goes_on_in_any_build(self):
        self.summary("callbacks", "--end 20 --history", self.saved)
        self.assertTrue((self.scratch / "saved-state").exists())
        self.summary("callbacks", "--end 40 --history", self.saved)
        self.assert_ends_as_expected(
            self.run_copy(self.with_other_id(), "--json --history", self.saved))

    def test_a_history_refuses_a_code_address_between_lps(self):
        done = run("callbacks", "--quiet --stray abroad --history", self.saved)
        self.assert_refused(done, 1, "cannot keep the code address that LP ")


class Ranks(CallbacksTest):
    def test_each_rank_has_its_own_addresses(self):
        self.summary("callbacks", "--threads 2 --end 20 --checkpoint", self.saved, ranks=2)
        self.assert_ends_as_expected(run("callbacks", "--threads 1 --json --restore", self.saved))
        self.assert_ends_as_expected(
            run("callbacks", "--threads 2 --json --restore", self.saved, ranks=2))


class Linking(CallbacksTest):
    def link(self, name, *words):
        done = execute([os.environ.get("CC", "cc"), "-I", ROOT / "include", *words, "-o",
                        self.scratch / name, *shared_library()])
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.scratch / name

    SOURCE = ROOT / "tests" / "support" / "callbacks.c"

    def test_numbers_stay_as_they_are_in_a_program_at_a_fixed_place(self):
        self.save_and_restore(self.link("fixed", "-no-pie", "-fno-pie", self.SOURCE))
        self.assert_other_build(BUILD / "bin" / "hpsk-callbacks", "fixed")

    def test_spent_pointers_stay_so_where_each_process_has_the_same_addresses(self):
        if execute(["setarch", "-R", "true"]).returncode != 0:
            self.skipTest("the system allows no other layout")
        for number, layout in enumerate(["--threads 2", "--sync sequential", "--threads 1"]):
            done = execute(["setarch", "-R"] + command(
                "callbacks", layout, "--json --stray spent --end", 20 * (number + 1),
                "--checkpoint", self.saved, *["--restore", self.saved] * (number > 0)))
            self.assertEqual(done.returncode, 0, done.stderr)
        self.assert_ends_as_expected(done)

    def test_the_model_may_be_in_a_library(self):
        library = self.link("libmodel.so", "-shared", "-fPIC", self.SOURCE)
        program = self.link("host", library)
        self.save_and_restore(program)
        self.link("libmodel.so", "-shared", "-fPIC", "-O1", self.SOURCE)
        self.assert_other_build(program, "libmodel.so")


if __name__ == "__main__":
    main()

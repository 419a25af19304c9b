"""The tutorial's code is the examples' code, and it does what the tutorial says."""
import re

from programs import BUILD, ROOT, ProgramTest, answer, execute, main, run

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()


def squeezed(text):
    return "".join(text.split())


class Tutorial(ProgramTest):
    def test_each_listing_stands_in_an_example(self):
        sources = squeezed("".join(path.read_text() for path in ROOT.glob("examples/*.[ch]")))
        pages = TUTORIAL + (ROOT / "README.md").read_text()
        listings = re.findall(r"```c\n(.*?)```", pages, re.DOTALL)
        self.assertGreater(len(listings), 4)
        for listing in listings:
            self.assertTrue(squeezed(listing) in sources, listing)

    def test_the_output_shown_is_the_output(self):
        for done in [run("example-ping", "--quiet --output -"), run("example-embedded")]:
            self.assertEqual(done.returncode, 0)
            self.assertIn("\n".join(done.stdout.splitlines()[:3]), TUTORIAL)

    def test_the_examples_have_one_answer(self):
        for name in ["ping", "clients", "timeouts", "jobs"]:
            self.assertEqual(
                answer(self.summary(f"example-{name}", "--end 50 --check-rollback")),
                answer(self.summary(f"example-{name}", "--end 50 --threads 3 --sync optimistic")))

    def test_the_trace_finds_the_planted_bug(self):
        chapter = TUTORIAL[TUTORIAL.index("### A bug"):TUTORIAL.index("### A slowness")]
        steps = re.findall(r"```\n\$ (.*?)\n(.*?)```", chapter, re.DOTALL)
        self.assertEqual(len(steps), 3)
        (self.scratch / "build").symlink_to(BUILD.resolve())
        for line, shown in steps:
            self.assertEqual(execute(["sh", "-c", line], cwd=self.scratch).stdout, shown)
        sound = self.summary("example-jobs", "--end 30")
        self.assertGreaterEqual(sound["results"]["response"]["min"], 2)

    def test_the_page_finds_the_planted_slowness(self):
        slow, sound = (
            self.summary("example-jobs", flags, "--end 100 --explain", self.scratch / "jobs.html")
            ["explain"] for flags in ["--slow", ""])
        hub = slow["path_by_events"]["lps"][0]
        self.assertEqual((hub["lp"], hub["type"]), (0, "server"))
        self.assertGreater(hub["share"], 0.99)
        self.assertLess(slow["parallelism"], 3)
        self.assertGreater(sound["parallelism"], 30)

    def checked(self, program):
        script, = (block for block in re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL)
                   if "diff " in block)
        (self.scratch / "model").symlink_to(BUILD / "bin" / f"hpsk-{program}")
        return execute(["sh", "-ec", script], cwd=self.scratch)

    def test_the_check_passes_a_sound_model_and_compares_its_results(self):
        done = self.checked("example-clients")
        self.assertEqual((done.returncode, done.stdout), (0, ""), done.stderr)
        self.assertRegex((self.scratch / "two.txt").read_text(), r"digest(?s:.*)response +count")

    def test_the_check_catches_what_the_digest_misses(self):
        self.assert_refused(self.checked("leaky"), 3, "outside the kernel's view")

    def test_the_reference_names_every_public_function(self):
        header = (ROOT / "include" / "hpsk.h").read_text()
        manual = "".join((ROOT / "docs" / page).read_text() for page in ["api.md", "history.md"])
        for name in re.findall(r"HPSK_API [^;(]*\b(hpsk_\w+)\(", header):
            self.assertTrue(re.search(rf"\b{name}\b", manual), name)


if __name__ == "__main__":
    main()

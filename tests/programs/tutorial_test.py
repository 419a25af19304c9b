"""The tutorial's code is the examples' code, and it does what the tutorial says."""
import re

from programs import ROOT, ProgramTest, answer, main, run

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
        for name in ["ping", "clients", "timeouts"]:
            self.assertEqual(
                answer(self.summary(f"example-{name}", "--end 50 --check-rollback")),
                answer(self.summary(f"example-{name}", "--end 50 --threads 3 --sync optimistic")))

    def test_the_reference_names_every_public_function(self):
        header = (ROOT / "include" / "hpsk.h").read_text()
        manual = "".join((ROOT / "docs" / page).read_text() for page in ["api.md", "history.md"])
        for name in re.findall(r"HPSK_API [^;(]*\b(hpsk_\w+)\(", header):
            self.assertTrue(re.search(rf"\b{name}\b", manual), name)


if __name__ == "__main__":
    main()

"""Includes point one way: between the top-level folders, and between all units."""
import collections
import graphlib
import re
import unittest

from programs import ROOT, main

LAYERS = ["kernel", "thread_kernel", "clp", "process_kernel", "history", "cli"]
MOST_UNITS = 15


def units():
    """A unit is a source file and its header. Maps each to those that it includes."""
    uses = collections.defaultdict(set)
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.[ch]")):
        unit = str(path.relative_to(ROOT).with_suffix(""))
        uses[unit] |= set(re.findall(r'#include "(\w+/[\w/]+)\.h"', path.read_text())) - {unit}
    return uses


class Layers(unittest.TestCase):
    def test_no_folder_includes_one_above_it_and_only_clp_includes_mpi(self):
        for level, folder in enumerate(LAYERS + ["models"]):
            for path in (ROOT / folder).rglob("*.[ch]"):
                text = path.read_text()
                allowed = set() if folder == "models" else set(LAYERS[:level + 1])
                included = set(re.findall(r'#include "(\w+)/', text)) & {*LAYERS, "models"}
                self.assertLessEqual(included, allowed, path)
                self.assertTrue(folder == "clp" or "<mpi.h>" not in text, path)

    def test_mail_undoing_and_tuning_see_only_their_parts(self):
        unseen = {"mail": ["undo/", "judge/", "tuning/tuner"], "undo": ["tuning/tuner"],
                  "tuning": ["undo/", "mail/mail", "judge/"], "judge": ["undo/", "mail/"]}
        for unit, uses in units().items():
            part = unit.split("/")[1]
            for name in ["state", *unseen[part]] if part in unseen else []:
                self.assertFalse([use for use in uses if f"thread_kernel/{name}" in use], unit)

    def test_units_form_no_circle(self):
        self.assertGreater(len(list(graphlib.TopologicalSorter(units()).static_order())), 50)

    def test_process_kernel_itself_has_few_units(self):
        own = {path.stem for path in (ROOT / "process_kernel").glob("*.[ch]")}
        self.assertIn("simulation", own)
        self.assertLessEqual(len(own), MOST_UNITS, "group some by their job in a sub-folder")


if __name__ == "__main__":
    main()

"""Includes point one way: between the top-level folders, and between all units."""
import collections
import graphlib
import re
import unittest

from programs import ROOT, main

LAYERS = ["kernel", "thread_kernel", "clp", "process_kernel", "history", "cli"]


def units():
    """A unit is a source file and its header. Maps each to those that it includes."""
    uses = collections.defaultdict(set)
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.[ch]")):
        unit = str(path.relative_to(ROOT).with_suffix(""))
        uses[unit] |= set(re.findall(r'#include "(\w+/[\w/]+)\.h"', path.read_text())) - {unit}
    return uses


class Layers(unittest.TestCase):
    def test_no_folder_includes_one_above_it(self):
        for unit, used in units().items():
            for other in used:
                self.assertLessEqual(LAYERS.index(other.split("/")[0]),
                                     LAYERS.index(unit.split("/")[0]), f"{unit} includes {other}")

    def test_units_form_no_circle(self):
        self.assertGreater(len(list(graphlib.TopologicalSorter(units()).static_order())), 50)


if __name__ == "__main__":
    main()

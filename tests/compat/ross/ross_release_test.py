"""What relinked ROSS models printed with release 96a32e1. Its own programs wrote the expected
lines, by `HPSK_BUILD=ITS_BUILD_FOLDER ross_release_test.py --record`; never record them from a
later build."""
import hashlib
import json
import sys
from pathlib import Path

import ross_test

ANSWERS = Path(__file__).resolve().parents[2] / "fixtures" / "release-96a32e1-ross.json"
RUNS = ["offices --synch=1", "offices --synch=1 --mapping=custom", "corners --synch=1"]
WORDS = ["office", "log", "totals", "closed", "final"]


class Release(ross_test.RossTest):
    def outcome(self, line):
        text = self.output(*line.split(maxsplit=1))
        printed = [found for word in WORDS for found in ross_test.lines(text, word)]
        return {"events": ross_test.figure(text, "Net Events Processed"), "lines": len(printed),
                "output": hashlib.sha256("\n".join(printed).encode()).hexdigest()[:16]}

    def record(self):
        self.setUp()
        ANSWERS.write_text(json.dumps({line: self.outcome(line) for line in RUNS}, indent=1) + "\n")
        self.doCleanups()

    def test_the_models_give_the_same_answers(self):
        answers = json.loads(ANSWERS.read_text())
        for line in RUNS:
            with self.subTest(line):
                self.assertEqual(self.outcome(line), answers[line])


if __name__ == "__main__":
    if "--record" in sys.argv:
        Release().record()
    else:
        ross_test.main()

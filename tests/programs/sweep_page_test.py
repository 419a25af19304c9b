"""The page of a study, in a real browser."""
import itertools
import json
import re

from browser import needs_chromium
from explain_page_test import HOSTILE, PageTest, text_of
from programs import main

CHOOSE = """const list = [...part.querySelectorAll('label')]
    .find(label => label.textContent.startsWith('%s')).lastChild;
    list.selectedIndex = %d; list.onchange();"""


def study(results, **values):
    """A summary in which every result is the number of its scenario, give or take a half."""
    scenarios = [{"parameters": dict(zip(values, chosen)), "runs": 2, "replications": {
        name: {"mean": i, "half_width": 0.5, "count": 2} for name in results}}
        for i, chosen in enumerate(itertools.product(*values.values()))]
    return {"model": "m", "sweep": {"flags": list(values), "scenarios": scenarios}}


def call(summary, then=""):
    return "studyPage(part, %s); %s" % (json.dumps(summary).replace("<", "\\u003c"), then)


def plots(markup):
    return re.findall(r'<svg [^>]*aria-label="([^"]*)">(.*?)</svg>', markup, re.DOTALL)


@needs_chromium
class Study(PageTest):
    def test_a_sweep_has_plots_differences_and_a_table(self):
        summary = self.explained("qnet", "--generate line --size 1 --end 500 --replications 3",
                                 "--sweep service=exponential,fixed",
                                 "--sweep arrival-rate=0.6,0.2,0.4")
        markup = self.shown()
        result, difference = (svg for name, svg in plots(markup) if name == "mean_in_network")
        self.assertIn(">arrival-rate<", result)
        self.assertEqual((result.count("<circle"), result.count('class="interval"')), (6, 2))
        self.assertEqual(difference.count("<circle"), 5)
        for path in re.findall(r'class="line" d="(.*?)"', result):
            across = [float(x) for x in re.findall(r"[ML]([\d.]+)", path)]
            self.assertEqual(across, sorted(across))
        last = summary["sweep"]["scenarios"][-1]
        for words in ["minus the first (service exponential, arrival-rate 0.6)", "generate line",
                      *(f"{last[key]['mean_in_network']['mean']:.6g} ±"
                        for key in ["replications", "difference"])]:
            self.assertIn(words, text_of(markup))

    def test_replications_alone_and_a_models_names(self):
        self.explained("odd-names", "--replications 2")
        markup = self.shown()
        self.assertIn("</script><img src=x onerror=console.log(1)> café result", text_of(markup))
        self.assertIn("<circle", markup)

    def test_axes_bounds_and_text(self):
        self.explained("phold", "--lps 4 --end 5 --sweep threads=1,2")
        mixed = study(["wait"], kind=["a", "b"], load=[1, 2, 3])
        wide = study(["wait"], load=[1, 2], size=range(20))
        stopped = study([], load=[1, 2])
        timed, turned, held, long, many, hostile, stopped = self.drawn(
            "studyPage(part, DATA)",
            call(mixed, CHOOSE % ("Plot against", 0)), call(wide, CHOOSE % ("with size", 7)),
            call(study(["wait"], load=range(5000))),
            call(study([f"r{i}" for i in range(100)], on=[False, True]), CHOOSE % ("Results", 12)),
            call(study([HOSTILE], **{HOSTILE: [HOSTILE, "__proto__"], "b": [HOSTILE, "c"]})),
            call({**stopped, "end_reason": "signal"}))
        self.assertEqual(plots(timed)[0][0], "events a second")
        (_, svg), = plots(turned)
        self.assertEqual(re.findall(r'"middle">([^<]*)<', svg), ["a", "b", "kind"])
        self.assertEqual(svg.count('class="interval"'), 3)
        (_, svg), = plots(held)
        self.assertEqual(svg.count("<circle"), 2)
        self.assertRegex(svg, r'"end">30<')
        self.assertLessEqual(long.count("<circle"), 400)
        self.assertIn("the first 2,000 scenarios", long)
        self.assertEqual([name for name, _ in plots(many)], ["r96", "r97", "r98", "r99"])
        self.assertGreater(text_of(hostile).count(HOSTILE), 5)
        self.assertIn("some runs are missing", stopped)


if __name__ == "__main__":
    main()

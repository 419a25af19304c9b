"""The page of --explain, in a real browser."""
import html
import json
import re

from browser import needs_chromium, rendered
from programs import ProgramTest, main

HOSTILE = "</script><!--<script><img src=x onerror=console.log(1)>&amp;%DATA%"
DATA = re.compile(r'(?<=<script id="data" type="application/json">).*?(?=</script>)')
NONSENSE = r"NaN|undefined|null|Infinity|\[object"
SERIES = {"width": 5, "time": [0, 5, 10], "columns": [
    {"name": "queue", "kind": "level", "values": [1.5, 4, 2]},
    {"name": "drops", "kind": "count", "values": [0, 0, 0]}]}


def text_of(markup):
    plain = re.sub(r'<("[^"]*"|[^">])*>', " ", re.sub(r"</?code[^>]*>", "", markup))
    return " ".join(html.unescape(plain).split())


def changed(value, change):
    """A copy of some JSON, with a function applied to every value from the leaves upwards."""
    if isinstance(value, dict):
        value = {key: changed(part, change) for key, part in value.items()}
    elif isinstance(value, list):
        value = [changed(part, change) for part in value]
    return change(value)


class PageTest(ProgramTest):
    def explained(self, program, *flags):
        self.page = self.scratch / "page.html"
        return self.summary(program, *flags, "--explain", self.page)

    def shown(self, script=""):
        """What the page shows, after a script of the test's if there is one."""
        with self.page.open("a") as file:
            file.write(f"<script>const main = document.querySelector('main'); {script}</script>")
        markup = re.search(r"<main>(.*)</main>", rendered(self.page), re.DOTALL)[1]
        self.assertNotRegex(markup, NONSENSE)
        self.assertNotIn("<img", re.sub(r'aria-label="[^"]*"', "", markup))
        return markup

    def drawn(self, *calls):
        """What each call of one of the page's functions draws into `part`."""
        script = "".join(f"{{ const part = add(main, 'article'); {call} }}" for call in calls)
        return re.findall(r"<article>(.*?)</article>", self.shown(script), re.DOTALL)


@needs_chromium
class Page(PageTest):
    def pages(self, *summaries):
        literals = (json.dumps(summary).replace("<", "\\u003c") for summary in summaries)
        return self.drawn(*(f"explainPage(part, {literal})" for literal in literals))

    def busy_run(self):
        summary = self.explained("phold", "--lps 64 --end 200 --threads 2 --sync optimistic",
                                 "--lookahead 0.125 --balance off")
        return {**summary, "series": SERIES}

    def test_it_shows_the_figures_of_the_json_and_loads_nothing(self):
        summary = self.busy_run()
        explain = summary["explain"]
        source = self.page.read_text()
        self.assertEqual(json.loads(DATA.search(source)[0])["explain"], explain)
        self.assertNotRegex(source, r"\b(src|href)=|url\(|@import")
        markup = self.shown()
        for words in [f"Events {summary['events_committed']:,}", summary["digest"],
                      f"Events on the path {explain['critical_path_events']:,}", "Lookahead 0.125",
                      *(advice["text"] for advice in explain["advice"]),
                      *(f"thread {row['thread']} {row['events']:,}"
                        for row in explain["run"]["threads"]),
                      *(f"LP {row['lp']} {row['type']} {row['events']:,}"
                        for row in explain["run"]["busiest_lps"])]:
            self.assertIn(words, text_of(markup))
        self.assertEqual(markup.count('class="stack"'), 3)
        self.assertIn('class="matrix"', markup)

    def test_a_models_names_stay_text(self):
        summary = self.explained("odd-names", "--sync sequential")
        markup = self.shown()
        for what in ["model", "type", "hub", "series", "result"]:
            self.assertIn(f"</script><img src=x onerror=console.log(1)> café {what}",
                          text_of(markup))
        self.assertGreater(len(summary["explain"]["advice"]), 0)
        for advice in summary["explain"]["advice"]:
            self.assertIn(advice["text"], text_of(markup))
        steps, = re.findall(r'class="line" d="(.*?)"', markup)
        self.assertEqual(steps.count("H"), len(summary["series"]["time"]))

    def test_any_part_may_be_hostile_missing_or_large(self):
        eventless = self.explained("phold", "--population 0 --threads 2")
        summary = self.busy_run()
        hostile = changed(summary, lambda value: HOSTILE if isinstance(value, str) else value)
        hostile.update(end_reason="signal", results={HOSTILE: {HOSTILE: 1}})
        hostile["explain"].update(advice=[{"text": HOSTILE}], sampled=True)
        unknown = changed(summary, lambda value: None if isinstance(value, float) else value)
        zero = changed(summary, lambda value: 0 if isinstance(value, (int, float)) else value)
        empty = changed(summary, lambda value: [] if isinstance(value, list) else value)
        large = changed(summary, lambda value: value)
        run = large["explain"]["run"]
        large["threads"] = 1024
        run["threads"] = [{**run["threads"][0], "thread": i} for i in range(1024)]
        run["traffic"] = [{**run["traffic"][0], "from_thread": i} for i in range(200)]
        hostile, empty, large, eventless, _, _, _ = self.pages(
            hostile, empty, large, eventless, unknown, zero, {**summary, "explain": None})
        self.assertIn("Events 0 ", text_of(eventless))
        self.assertGreater(text_of(hostile).count(HOSTILE), 20)
        self.assertIn("This run was sampled", hostile)
        self.assertIn("Nothing in the figures below calls for a change", empty)
        self.assertEqual(large.count('class="stack"'), 17)
        self.assertIn("Show all 1,024 rows", large)

    def test_plots(self):
        def plot(points, x={}, y={}, **style):
            line = {"name": "wait", "points": points, **style}
            return f"plot(part, {json.dumps({'label': 'a', 'x': x, 'y': y, 'lines': [line]})});"

        def ticks(markup, anchor):
            return re.findall(rf'text-anchor="{anchor}">([^<]*)<', markup)

        self.explained("phold", "--lps 4 --end 5 --threads 1")
        hover = "part.querySelector('svg').dispatchEvent(new PointerEvent('pointermove'))"
        series, bars, log, gap, _, _, _ = self.drawn(
            f"seriesChapter(part, {json.dumps(SERIES)})",
            plot([{"x": 1, "y": 0.2, "low": 0.1, "high": 0.3}, {"x": 2, "y": 0.45}], dots=True)
            + hover,
            plot([{"x": 1, "y": 0}, {"x": 2, "y": 1}, {"x": 3, "y": 9000}], y={"log": True}),
            plot([{"x": x, "y": None if x == 2 else x} for x in range(5)]),
            plot([]) + hover, plot([{"x": 7, "y": -7}], x={"log": True}),
            plot([{"x": 1e-300, "y": 1e308}, {"x": 2e-300, "y": -1e308}]))
        self.assertEqual([path.count("H") for path in re.findall(r' d="(.*?)"', series)], [3, 3])
        self.assertEqual(ticks(bars, "end"), ["0.1", "0.2", "0.3", "0.4", "0.5"])
        self.assertEqual((bars.count("<circle"), bars.count('class="interval"')), (2, 1))
        self.assertIn("wait: 0.2 (0.1 to 0.3)", text_of(bars))
        self.assertEqual(ticks(log, "end"), ["1", "10", "100", "1,000", "10k"])
        self.assertEqual(re.sub(r"[^ML]", "", re.search(r' d="(.*?)"', gap)[1]), "MLML")


if __name__ == "__main__":
    main()

"""Ratios between runs, held against targets."""
import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional, Sequence

from measure import Run, Spread, Summary, interleave


def speed(summary: Summary) -> float:
    return float(summary["events_per_second"])


@dataclass(frozen=True)
class Comparison:
    """The subject's metric over that of the baseline with the highest median; or the metric itself,
    if there is no baseline. `group` names the runs that are interleaved with each other."""
    group: str
    name: str
    subject: Run
    baselines: Sequence[Run] = ()
    at_least: Optional[float] = None
    at_most: Optional[float] = None
    metric: Callable[[Summary], float] = speed
    formula: Optional[Callable[..., float]] = None  # of the baselines' summaries and the subject's


@dataclass(frozen=True)
class Finding:
    comparison: Comparison
    figure: Spread
    events_per_second: float

    @property
    def target(self) -> str:
        least, most = self.comparison.at_least, self.comparison.at_most
        return f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""

    @property
    def missed(self) -> bool:
        least, most = self.comparison.at_least, self.comparison.at_most
        return (least is not None and self.figure.median < least
                or most is not None and self.figure.median > most)


def judge(comparison: Comparison, results: dict[Run, list[Summary]]) -> Finding:
    metric = comparison.metric
    values = [metric(summary) for summary in results[comparison.subject]]
    if comparison.formula:
        runs = [*comparison.baselines, comparison.subject]
        values = [comparison.formula(*passed) for passed in zip(*(results[run] for run in runs))]
    elif comparison.baselines:
        best = max(([metric(summary) for summary in results[run]] for run in comparison.baselines),
                   key=lambda series: Spread.of(series).median)
        values = [value / base for value, base in zip(values, best)]
    rate = Spread.of([speed(summary) for summary in results[comparison.subject]]).median
    return Finding(comparison, Spread.of(values), rate)


def evaluate(comparisons: Sequence[Comparison], repeats: int) -> list[Finding]:
    """A figure that the programs do not report, and so is NaN, is left out."""
    findings = []
    for group in dict.fromkeys(comparison.group for comparison in comparisons):
        members = [comparison for comparison in comparisons if comparison.group == group]
        runs = [run for member in members for run in [*member.baselines, member.subject]]
        results = interleave(group, runs, repeats)
        findings += [judge(member, results) for member in members]
    return [finding for finding in findings if not math.isnan(finding.figure.median)]


def print_table(findings: Sequence[Finding]) -> None:
    labels = [f"{finding.comparison.group}: {finding.comparison.name}" for finding in findings]
    width = max(map(len, labels))
    print(f"{'':{width}}  {'median':>7}  {'range':>13}  {'M events/s':>10}  target")
    for label, finding in zip(labels, findings):
        figure = finding.figure
        print(f"{label:{width}}  {figure.median:7.2f}  {f'{figure.low:.2f}-{figure.high:.2f}':>13}"
              f"  {finding.events_per_second / 1e6:10.2f}  {finding.target}"
              f"{'  MISSED' if finding.missed else ''}", flush=True)


def write_csv(findings: Sequence[Finding], path: Path) -> None:
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["group", "name", "median", "low", "high", "events_per_second", "target"])
        for finding in findings:
            figure = finding.figure
            rows.writerow([finding.comparison.group, finding.comparison.name, figure.median,
                           figure.low, figure.high, finding.events_per_second, finding.target])

"""The five PHOLD workloads, on hpsk, the yardstick and any peer."""
import shlex
from dataclasses import dataclass

from measure import PROGRAMS, BenchError, Run, hpsk

YARDSTICK = f"{shlex.quote(str(PROGRAMS / 'hpsk-yardstick'))} " \
    "{lps} {population} {remote} {lookahead} {end}"


def end_for(events: float, lps: float, population: float, delay: float) -> float:
    """About when PHOLD has run this many events, at this mean delay."""
    return round(max(events / max(lps * population, 1), 1) * delay + delay / 2, 3)


@dataclass(frozen=True)
class Workload:
    name: str
    lps: int
    population: int
    remote: float
    lookahead: float
    target: float

    def fields(self, events: float) -> dict[str, float]:
        return {"lps": self.lps, "population": self.population, "remote": self.remote,
                "lookahead": self.lookahead,
                "end": end_for(events, self.lps, self.population, self.lookahead + 1)}

    def flags(self, events: float) -> str:
        return " ".join(f"--{name} {value}" for name, value in self.fields(events).items())

    def on_hpsk(self, events: float, layout: str = "--threads 2", model: str = "",
                ranks: int = 1) -> Run:
        return hpsk("phold", f"{self.flags(events)} {model}", layout, ranks)

    def on_peer(self, events: float, template: str) -> Run:
        try:
            return Run(tuple(word.format(**self.fields(events)) for word in shlex.split(template)))
        except (KeyError, IndexError, ValueError) as error:
            raise BenchError(f"cannot fill in the command '{template}': {error}") from error


PAPER = Workload("paper", 10_000, 4, 0.5, 1, 3.2)
THIN = Workload("thin", 10_000, 4, 0.5, 0.001, 2.5)
ZERO = Workload("zero", 10_000, 4, 0.5, 0, 2.5)
LARGE = Workload("large", 1_000_000, 2, 0.5, 1, 7.5)
TIGHT = Workload("tight", 128, 4, 1, 0.01, 0.8)
WORKLOADS = [PAPER, THIN, ZERO, LARGE, TIGHT]

"""Whole replications, spread over threads and ranks."""
from compare import Comparison
from measure import hpsk
from suites import ONE, TWO, Plan

SET_UP_EVENTS = 2e4  # what starting a replication is counted as, in choosing how many to run


def replications(plan: Plan) -> list[Comparison]:
    """Replications on 2 threads, and on 2 ranks, over 1 thread."""
    cases = [("tiny", "phold", "--lps 4 --end 10", 70),
             ("small", "qnet", "--generate random --size 16 --end 5000", 1e5),
             ("middling", "phold", "--lps 1000 --end 500", 1e6)]
    found = []
    for name, program, flags, events in cases:
        pairs = max(round(2 * plan.events / (events + SET_UP_EVENTS)), 1)
        model = f"{flags} --replications {2 * pairs}"
        one = [hpsk(program, model, ONE)]
        found += [Comparison(name, "2 threads", hpsk(program, model, TWO), one, 1.8),
                  Comparison(name, "2 ranks", hpsk(program, model, ONE, ranks=2), one, 1.8)]
    return found

"""Random GOAL schedules, and a plain simulator of them on a star whose links have only latency."""
import heapq
import itertools
from collections import defaultdict, deque
from dataclasses import dataclass, field

KINDS = ["send", "recv", "calc"]


@dataclass(eq=False)
class Operation:
    rank: int
    kind: str
    cpu: int
    peer: int = 0
    tag: int = 0
    amount: int = 0
    needs: list = field(default_factory=list)  # pairs of a word and an operation


def random_schedule(dice, ranks, messages, largest=1, wildcards=0.15):
    """Each rank's operations. It sticks if a receive takes a message meant for another."""
    made = [[] for _ in range(ranks)]

    def add(rank, kind, **rest):
        earlier = made[rank][-6:]
        needs = [(dice.choice(["requires", "requires", "irequires"]), other)
                 for other in dice.sample(earlier, min(len(earlier), dice.randint(0, 2)))]
        made[rank].append(Operation(rank, kind, dice.randrange(3), needs=needs, **rest))

    for _ in range(messages):
        source, destination, tag = dice.randrange(ranks), dice.randrange(ranks), dice.randrange(3)
        add(source, "calc", amount=dice.choice([0, dice.randrange(1, 100000)]))
        add(source, "send", peer=destination, tag=tag, amount=dice.randint(0, largest))
        add(destination, "recv", peer=-1 if dice.random() < wildcards else source,
            tag=-1 if dice.random() < wildcards else tag, amount=8)
    for operations in made:
        dice.shuffle(operations)
    return made


def text_of(schedule):
    lines = [f"num_ranks {len(schedule)}"]
    for rank, operations in enumerate(schedule):
        lines.append(f"rank {rank} {{")
        for number, o in enumerate(operations):
            ends = f"b {'to' if o.kind == 'send' else 'from'} {o.peer} tag {o.tag}"
            lines.append(f"l{number}: {o.kind} {o.amount}{ends * (o.kind != 'calc')} cpu {o.cpu}")
            lines += [f"l{number} {word} l{operations.index(other)}" for word, other in o.needs]
        lines.append("}")
    return "\n".join(lines) + "\n"


def fits(receive, send):
    return receive.peer in (-1, send.rank) and receive.tag in (-1, send.tag)


class Oracle:
    """Leaves `started` and `ended`, in nanoseconds for each operation."""

    def __init__(self, schedule, latencies):
        self.schedule, self.latencies = schedule, latencies
        self.now, self.events, self.turns = 0, [], itertools.count()
        self.started, self.ended, self.released = {}, {}, set()
        self.ready, self.lines, self.busy = deque(), defaultdict(deque), set()
        self.posted, self.unexpected = defaultdict(list), defaultdict(list)
        for rank in range(len(schedule)):
            self.release(rank)
        while self.ready or self.events:
            if self.ready:
                self.start(self.ready.popleft())
            else:
                self.now, _, action, operation = heapq.heappop(self.events)
                action(operation)

    def after(self, delay, action, operation):
        heapq.heappush(self.events, (self.now + delay, next(self.turns), action, operation))

    def release(self, rank):
        for o in sorted(self.schedule[rank], key=lambda o: KINDS.index(o.kind)):
            if o not in self.released and all(
                    other in (self.ended if word == "requires" else self.started)
                    for word, other in o.needs):
                self.released.add(o)
                self.ready.append(o)

    def end(self, o):
        self.ended[o] = self.now
        self.release(o.rank)

    def computed(self, o):
        cpu = o.rank, o.cpu
        self.busy.remove(cpu)
        self.end(o)
        while self.lines[cpu] and cpu not in self.busy:
            self.start(self.lines[cpu].popleft())

    def arrive(self, send):
        if send.peer != send.rank:
            self.after(self.latencies[send.rank] + self.latencies[send.peer], self.end, send)
        for receive in self.posted[send.peer]:
            if fits(receive, send):
                self.posted[send.peer].remove(receive)
                return self.end(receive)
        self.unexpected[send.peer].append(send)

    def post(self, receive):
        for send in self.unexpected[receive.rank]:
            if fits(receive, send):
                self.unexpected[receive.rank].remove(send)
                return self.end(receive)
        self.posted[receive.rank].append(receive)

    def start(self, o):
        if (o.rank, o.cpu) in self.busy:
            return self.lines[o.rank, o.cpu].append(o)
        self.started[o] = self.now
        self.release(o.rank)
        if o.kind == "recv":
            self.post(o)
        elif o.kind == "send" and o.peer == o.rank:
            self.end(o)
            self.arrive(o)
        elif o.kind == "send":
            self.after(self.latencies[o.rank] + self.latencies[o.peer], self.arrive, o)
        elif o.amount == 0:
            self.end(o)
        else:
            self.busy.add((o.rank, o.cpu))
            self.after(o.amount, self.computed, o)

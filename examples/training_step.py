#!/usr/bin/env python3
"""Writes one step of data-parallel training as a GOAL schedule, for hpsk-fabric --network rails.

After the forward pass, the backward pass yields the gradients one bucket at a time. Each bucket is
reduced while the next is computed: a reduce-scatter inside each server, an all-reduce along each
rail, and an all-gather inside each server. The weights are updated when all are done.
"""
import argparse


class Rank:
    """Prints the operations of one GPU."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, operation: str, after: list[str]) -> list[str]:
        self.count += 1
        label = f"l{self.count}"
        print(f"{label}: {operation}")
        for earlier in after:
            print(f"{label} requires {earlier}")
        return [label]

    def compute(self, microseconds: float, after: list[str]) -> list[str]:
        return self.add(f"calc {round(microseconds * 1000)}", after)

    def exchange(self, peers: list[int], size: int, tag: int, after: list[str]) -> list[str]:
        """Sends to each peer and receives from each, on cpu 1 so as not to wait for computing."""
        received = []
        for peer in peers:
            self.add(f"send {size}b to {peer} tag {tag} cpu 1", after)
            received += self.add(f"recv {size}b from {peer} tag {tag} cpu 1", after)
        return self.add("calc 0 cpu 1", received or after)


def write_rank(number: int, job: argparse.Namespace) -> None:
    server, gpu = divmod(number, job.gpus)
    inside = [server * job.gpus + (gpu + step) % job.gpus for step in range(1, job.gpus)]
    rail = [(server + step) % job.servers * job.gpus + gpu for step in range(1, job.servers)]
    shard = job.gradients // job.buckets // job.gpus
    piece = shard // job.servers
    phases = [(inside, shard), (rail, piece), (rail, piece), (inside, shard)]

    print(f"\nrank {number} {{")
    rank = Rank()
    computed = rank.compute(job.forward, [])
    reduced = []
    for bucket in range(job.buckets):
        computed = latest = rank.compute(job.backward / job.buckets, computed)
        for tag, (peers, size) in enumerate(phases, bucket * len(phases)):
            latest = rank.exchange(peers, size, tag, latest)
        reduced += latest
    rank.compute(job.update, reduced)
    print("}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default, meaning in [("servers", 8, "in the cluster"),
                                   ("gpus", 8, "in each server"),
                                   ("gradients", 32_000_000, "bytes at each GPU"),
                                   ("buckets", 4, "into which the gradients are cut"),
                                   ("forward", 200, "microseconds of computing"),
                                   ("backward", 400, "likewise"),
                                   ("update", 50, "likewise")]:
        parser.add_argument(f"--{name}", type=int, default=default, help=f"{meaning} [{default}]")
    job = parser.parse_args()
    if min(vars(job).values()) < 0 or min(job.servers, job.gpus, job.buckets) < 1:
        parser.error("--servers, --gpus and --buckets must be at least 1, and the rest at least 0")
    print(f"num_ranks {job.servers * job.gpus}")
    for number in range(job.servers * job.gpus):
        write_rank(number, job)


if __name__ == "__main__":
    main()

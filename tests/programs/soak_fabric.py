"""The soak's fabrics: small, and with any mix of flags under which every flow must finish."""
import csv
from pathlib import Path

from programs import SAMPLES

END = 1e9  # they all drain long before
BUSY = 60  # the time within which they are worth a checkpoint
LOSSY = Path(__file__).with_name("lossy.graph")


def some(dice, share, **choices):
    return [f"--{flag.replace('_', '-')} {dice.choice(values)}"
            for flag, values in choices.items() if dice.random() < share]


def pick_network(dice, protocol):
    """The failures that last leave every host a path."""
    tree = ["--hosts 16", *some(dice, 0.25, link_speed=[25, 400], link_latency=[0.1, 3],
                                switch_latency=[0.3], degraded=[1, 3])]
    rails = ["--network rails --servers 4 --gpus 2 --leaf-servers 2 --spines 2",
             *some(dice, 0.3, spine_speed=[25, 400], server_speed=[200])]
    networks = [(tree, "TOR0-AGG1", "host1-TOR0"), (tree, "AGG2-CORE2", "TOR0-AGG0+TOR0-AGG1"),
                (["--hosts 8 --tiers 2", *some(dice, 0.3, degraded=[1])],
                 "TOR0-AGG1", "host0-TOR0"),
                (rails, "12-16", "0-8"), ([f"--graph {SAMPLES / 'twin.graph'}"], "4-6", "0-4")]
    networks += [([f"--graph {LOSSY}"], "0-2", "0-1+0-2")] * (protocol != "lossless")
    flags, spare, vital = dice.choice(networks)
    kind = dice.random()
    if kind < 0.15:
        return [*flags, f"--fail {spare}"]
    if kind > 0.5 or protocol == "lossless":
        return flags
    start = dice.randint(0, 20)
    repair = f"--repair-at {start + dice.choice([1, 15, 300])}"
    failure = dice.choice([spare, f"{spare} {repair}", f"{vital} {repair}"])
    return [*flags, f"--fail {failure} --fail-at {start}", *some(dice, 0.5, reroute_delay=[0, 40])]


def pick_transport(dice, protocol):
    if protocol == "spray":
        return some(dice, 0.35, congestion=["nscc", "dctcp", "none"], credits=["on"],
                    balancer=["mixed", "oblivious", "bitmap", "reps"], trimming=["off"],
                    fast_recovery=["on"], paths=[1, 7, 1024], mtu=[700, 1500, 9000],
                    queue=[1, 4, 40], first_window=[1, 100], ack_every=[0, 100_000])
    if protocol == "lossless":
        return []
    return [f"--congestion {dice.choice(['dcqcn', 'hpcc', 'timely', 'dctcp', 'none'])}",
            *some(dice, 0.3, payload=[500, 4000], window=["none", "fixed", "variable"],
                  base_rtt=["own"], pacing=["off"], pause_acks=["off"], whole_ns=["on"],
                  error_rate=[0.002], retransmit_after=[50], pause_share=[0.0005],
                  kmax=[0, 9000], fct=["{folder}/fct"], pfc=["{folder}/pfc"])]


def pick_workload(dice):
    """The larger incasts overflow a queue, so that packets are trimmed or links are paused."""
    patterns = [("permutation", 100_000), ("incast", 150_000), ("all-reduce", 60_000),
                (f"all-to-all --concurrent {dice.choice([1, 3, 15])}", 8_000)]
    return dice.choice([
        *(f"--generate {name} --flow-size {dice.randint(16, most)}" for name, most in patterns),
        f"--sizes {SAMPLES / 'storage.sizes'} --load {dice.choice([0.3, 0.9])} --duration 15",
        f"--goal {SAMPLES / 'workers.goal'} --finishes {{folder}}/finishes"])


def pick_flags(dice):
    """`{folder}` stands for the folder of the files that the run writes."""
    protocol = dice.choice(["spray", "spray", "spray", "lossless", "roce", "roce"])
    return " ".join([f"--protocol {protocol}", *pick_network(dice, protocol),
                     *pick_transport(dice, protocol), pick_workload(dice),
                     *some(dice, 0.25, switch_balancer=["shortest-queue"],
                           ports=["{folder}/ports"], html=["{folder}/page"])])


def is_complete(summary, output):
    flows = list(csv.DictReader(output.decode().splitlines()))
    results = summary["results"]
    return (summary["end_reason"] == "drained"
            and results["flows"] == results["flows_finished"] == len(flows)
            and results["bytes_delivered"] == sum(int(flow["bytes"]) for flow in flows))

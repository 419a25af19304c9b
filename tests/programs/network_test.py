"""Ranks in three network namespaces, over TCP, with one slow link.

The hosts, their switch and mpirun all live in namespaces that this test makes, so nothing reaches
the machine's own network.
"""
import itertools
import json
import os
import re
import shutil
import unittest

from programs import MODES, MPIRUN, ProgramTest, answer, command, execute, main
from ranks_test import CROSSINGS, PHOLDS

PREFIX = f"hpsk{os.getpid()}"
SWITCH = f"{PREFIX}-switch"
HOSTS = [f"{PREFIX}-{number}" for number in range(3)]
SUBNET = "10.77.0"

# mpirun's stand-in for ssh. The host name of each daemon keeps Open MPI from sharing memory.
AGENT = f"""#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host={PREFIX}-$((${{1##*.}} - 1))
shift
exec ip netns exec "$host" unshare --uts sh -c "hostname $host; $*"
"""


def ip(words):
    done = execute(["ip"] + words.split())
    assert done.returncode == 0, f"ip {words}: {done.stderr}"


def windows_over_tcp():
    """Open MPI 5 has no pt2pt, and does its work in rdma."""
    is_old = re.search(r"\) [1-4]\.", execute([MPIRUN[0], "--version"]).stdout)
    return "--mca osc sm,pt2pt" if is_old else "--mca osc sm,rdma"


class Network(ProgramTest):
    @classmethod
    def setUpClass(cls):
        if not shutil.which("ip") or execute(["ip", "netns", "add", SWITCH]).returncode != 0:
            raise unittest.SkipTest("no privilege to make network namespaces")
        cls.addClassCleanup(ip, f"netns delete {SWITCH}")
        ip(f"-n {SWITCH} link add bridge0 type bridge")
        ip(f"-n {SWITCH} address add {SUBNET}.254/24 dev bridge0")
        ip(f"-n {SWITCH} link set bridge0 up")
        ip(f"-n {SWITCH} link set lo up")
        for number, host in enumerate(HOSTS):
            ip(f"netns add {host}")
            cls.addClassCleanup(ip, f"netns delete {host}")
            ip(f"-n {SWITCH} link add port{number} type veth peer name wire netns {host}")
            ip(f"-n {SWITCH} link set port{number} master bridge0 up")
            ip(f"-n {host} address add {SUBNET}.{number + 1}/24 dev wire")
            ip(f"-n {host} link set wire up")
            ip(f"-n {host} link set lo up")
        for namespace, device in [(HOSTS[2], "wire"), (SWITCH, "port2")]:
            ip(f"netns exec {namespace} tc qdisc add dev {device} root "
               "tbf rate 50mbit burst 4kb latency 200ms")

    def over_tcp(self, program, *flags, mca=None):
        mca = mca or windows_over_tcp()
        agent = self.write("agent", AGENT)
        agent.chmod(0o755)
        hosts = ",".join(f"{SUBNET}.{number + 1}" for number in range(len(HOSTS)))
        settings = (f"--mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include {SUBNET}.0/24 "
                    f"--mca oob_tcp_if_include {SUBNET}.0/24 --mca plm_rsh_no_tree_spawn 1 "
                    f"--mca mpi_yield_when_idle 1 --mca rtc ^hwloc {mca} --host {hosts} -np 3")
        return execute(["ip", "netns", "exec", SWITCH] + MPIRUN + settings.split()
                       + ["--mca", "plm_rsh_agent", str(agent)] + command(program, *flags))

    def compare(self, program, model, flags):
        done = self.over_tcp(program, model, flags, "--json --quiet")
        self.assertEqual(done.returncode, 0, f"{model} {flags}: {done.stderr}")
        summary = json.loads(done.stdout)
        self.assertEqual(answer(summary), answer(self.summary(program, model, "--sync sequential")))
        return summary

    def test_one_answer_over_tcp(self):
        models = [("phold", flags) for flags in PHOLDS[:6]]
        models += [("random", f"--endless --jitter 100 --number {number}") for number in range(6)]
        protocols = itertools.cycle(itertools.product(reversed(MODES), CROSSINGS))
        rolled_back = 0
        for number, ((program, model), (mode, crossing)) in enumerate(zip(models, protocols)):
            flags = f"--threads {1 + number // 2 % 2} --sync {mode} {crossing}"
            rolled_back += self.compare(program, model, flags)["events_rolled_back"]
        self.assertGreater(rolled_back, 0)
        shaped = execute(f"ip netns exec {HOSTS[2]} tc -s qdisc show dev wire".split())
        self.assertRegex(shaped.stdout, r"overlimits [1-9]")

    def test_checkpoints_on_shared_variables(self):
        model, saved = "--endless --number 94", self.scratch / "saved"
        self.compare("random", f"{model} --end 9", f"--transport shared --checkpoint {saved}")
        self.compare("random", model, f"--transport shared --threads 2 --restore {saved}")

    def test_a_network_without_one_sided_support_is_explained(self):
        self.assert_refused(self.over_tcp("phold", "--transport shared", mca="--mca osc sm"), 1,
                            "--transport messages", "--mca osc")


if __name__ == "__main__":
    main()

"""Launchers for two ranks over TCP: on loopback, or in two network namespaces with a slow wire.

mpirun and the wire live in those namespaces too, so nothing reaches the machine's own network.
"""
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

from measure import PROGRAMS, BenchError, mpirun

SUBNET = "10.77.0"
TCP = "--mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include"

# mpirun's stand-in for ssh. The other host name keeps Open MPI from sharing memory.
AGENT = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
shift
exec ip netns exec {host} unshare --uts sh -c "hostname {host}; $*"
"""


class NoHosts(BenchError):
    """This machine, or this user, cannot make the namespaces."""


def on_loopback() -> list[str]:
    return mpirun(2) + f"{TCP} lo".split()


def ip(words: str) -> None:
    try:
        done = subprocess.run(["ip", *words.split()], capture_output=True, text=True)
    except OSError as error:
        raise NoHosts("ip, of iproute2, is not installed") from error
    if done.returncode != 0:
        raise NoHosts(f"ip {words}: {done.stderr.strip()}")


def lay_wire(near: str, far: str, microseconds: int, cleanup: ExitStack) -> None:
    """Leaving the stack closes the wire's input, which ends it."""
    wire = cleanup.enter_context(subprocess.Popen(
        ["ip", "netns", "exec", near, PROGRAMS / "hpsk-slow-wire", "wire0", "wire1",
         str(microseconds)],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
    answer = wire.stdout.readline().strip() if wire.stdout else ""
    if answer != "ready":
        raise NoHosts(answer)
    ip(f"-n {near} link set wire1 netns {far}")
    for number, host in enumerate([near, far]):
        ip(f"-n {host} address add {SUBNET}.{number + 1}/24 dev wire{number}")
        ip(f"-n {host} link set wire{number} mtu 9000 up")
        ip(f"-n {host} link set lo up")


def in_namespaces(microseconds: int, scratch: Path, cleanup: ExitStack) -> list[str]:
    """The delay applies each way. The hosts last as long as `cleanup`."""
    if os.geteuid() != 0:
        raise NoHosts("only root can make network namespaces")
    near, far = (f"hpsk-bench{os.getpid()}-{number}" for number in range(2))
    for host in [near, far]:
        ip(f"netns add {host}")
        cleanup.callback(ip, f"netns delete {host}")
    lay_wire(near, far, microseconds, cleanup)
    agent = scratch.resolve() / "agent"
    agent.write_text(AGENT.format(host=far))
    agent.chmod(0o755)
    settings = (f"{TCP} {SUBNET}.0/24 --mca oob_tcp_if_include {SUBNET}.0/24 --mca rtc ^hwloc "
                f"--host {SUBNET}.1,{SUBNET}.2")
    return ["ip", "netns", "exec", near, *mpirun(2), *settings.split(),
            "--mca", "plm_rsh_agent", str(agent)]

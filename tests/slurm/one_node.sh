#!/usr/bin/env bash
# Starts a one-node Slurm, and runs a command beside it. scripts/test-slurm gives it its namespaces.
set -euo pipefail
if (($$ != 1)); then
    echo "Run this through scripts/test-slurm." >&2
    exit 1
fi

hostname localhost
ip link set lo up
# Slurm's name look-ups fail on a host whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
home=/run/slurm-test
mkdir -p /run/munge $home/{state,spool}

(umask 077 && head -c 128 /dev/urandom >$home/munge.key)
munged --force --key-file=$home/munge.key --log-file=$home/munge.log --pid-file=$home/munge.pid \
    --seed-file=$home/munge.seed

export SLURM_CONF=$home/slurm.conf
cat >$SLURM_CONF <<END
ClusterName=hpsk
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=localhost Default=YES
END
slurmctld
slurmd

if ! timeout 60 srun true || ! "$@"; then
    tail -n 30 $home/*.log >&2
    exit 1
fi

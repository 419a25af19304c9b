/* The tightest limits in this process's control groups and those above them, of version 1 or 2.
 * Each is infinity if there is none. `root` goes before /proc and /sys, and is usually "". */
#ifndef HPSK_PROCESS_KERNEL_MACHINE_CGROUP_H
#define HPSK_PROCESS_KERNEL_MACHINE_CGROUP_H

double cgroup_cpus(const char *root);
double cgroup_bytes(const char *root);

#endif

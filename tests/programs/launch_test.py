"""Starting, failing and dying under mpirun."""
import os
import signal
from pathlib import Path

from programs import (MPIRUN, ONE_NODE, ProgramTest, command, execute, launch, main, mocked, run,
                      wait_until)

# What each sets for one of three tasks. The second is mpiexec -pmi-port.
FOREIGN_LAUNCHERS = [
    ("MPICH's mpiexec", {"PMI_RANK": "1", "PMI_SIZE": "3", "MPI_LOCALNRANKS": "1"}),
    ("MPICH's mpiexec", {"PMI_ID": "1", "MPI_LOCALNRANKS": "3"}),
    ("Open MPI's mpirun", {"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "3"}),
    ("a launcher", {"PMI_RANK": "1", "PMI_SIZE": "3"})]


def children(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return [int(child) for task in tasks for child in (task / "children").read_text().split()]


class Launch(ProgramTest):
    def two_ranks(self, first, second):
        return execute(MPIRUN + ONE_NODE + ["-np", "1"] + command("phold", first)
                       + [":", "-np", "1"] + command("phold", second))

    def test_a_plain_run_never_starts_mpi(self):
        broken = {**os.environ, "OMPI_MCA_pml": "absent", "OMPI_MCA_ess_singleton_isolated": "1"}
        self.assertEqual(run("phold", "--end 2", env=broken).returncode, 0)
        self.assertNotEqual(run("phold", "--end 2 --mpi on", env=broken).returncode, 0)

    def test_mpi_can_be_turned_off_under_a_launcher(self):
        self.assertEqual(run("phold", "--end 2 --json --mpi off", ranks=2).stdout.count(
            '"ranks": 1'), 2)

    def test_errors_and_help_come_once(self):
        self.assert_refused(run("phold", "--lps 0", ranks=3), 2, "--lps")
        self.assert_refused(run("mishaps", "--quiet", ranks=3), 1, "LP 3 (walker) at time 7")
        self.assert_refused(run("mishaps", "--quiet --mishap hidden-state --verify", ranks=1), 3)
        self.assertEqual(run("phold", "--help", ranks=3).stdout.count("Usage"), 1)

    def test_a_fault_that_commits_is_named_once(self):
        for fault in ["address", "exit"]:
            self.assert_refused(run("mishaps", "--quiet --mishap fault --fault", fault, ranks=3), 1,
                                "LP 3 (walker) at time 7: the handler")

    def test_a_rank_with_other_flags_is_refused(self):
        self.assert_refused(self.two_ranks("--remote 0.5", "--remote 0.6"), 2, "rank 1",
                            "--remote 0.6")
        self.assert_refused(self.two_ranks("--lps 5", "--lps x"), 2, "--lps")
        self.assert_refused(self.two_ranks("--lps 5", "--version"), 2, "rank 1")

    def test_ranks_whose_libm_differs_get_one_warning(self):
        words = command("phold", "--end 1 --threads 1")
        first = MPIRUN + ONE_NODE + ["-np", "1"] + words + [":", "-np", "1"]
        self.assertEqual(execute(first + words).stderr, "")
        done = execute(first + ["env", "LD_PRELOAD=" + mocked("libm")["LD_PRELOAD"]] + words)
        self.assertEqual(done.returncode, 0)
        self.assertEqual(done.stderr.count("exp gives other bits on rank 1"), 1)

    def test_a_step_of_several_tasks_needs_mpi_to_join_them(self):
        step = {**os.environ, "SLURM_STEP_NUM_TASKS": "2", "OMPI_MCA_ess_singleton_isolated": "1"}
        self.assert_refused(run("phold", "--end 1 --mpi on", env=step), 2, "srun --mpi=pmix")
        for ranks in [1, 2]:
            summary = self.summary("phold", "--end 1", ranks=ranks, env=step)
            self.assertEqual(summary["ranks"], ranks)

    def test_another_mpis_launcher_is_refused_before_anything_is_written(self):
        output = self.write("output", "kept")
        for name, variables in FOREIGN_LAUNCHERS:
            foreign = {**os.environ, "OMPI_MCA_ess_singleton_isolated": "1", **variables}
            for flags in [["--output", output], ["--replications 2 --replications-csv", output]]:
                self.assert_refused(run("phold", "--end 1", *flags, env=foreign), 2,
                                    f"{name} started 3 tasks", "was built with", "--mpi off")
            self.assertEqual(output.read_text(), "kept")
            self.assertEqual(self.summary("phold", "--end 1 --mpi off", env=foreign)["ranks"], 1)

    def test_another_mpis_launcher_may_start_one_task(self):
        one = {**os.environ, "OMPI_MCA_ess_singleton_isolated": "1", "PMI_RANK": "0",
               "PMI_SIZE": "1", "MPI_LOCALNRANKS": "1"}
        self.assertEqual(self.summary("phold", "--end 1", env=one)["ranks"], 1)

    def test_one_rank_out_of_memory_ends_all(self):
        flags = "--quiet --lps 2000 --payload 4K "
        self.assert_refused(self.two_ranks(flags, flags + "--memory-limit 4M"), 1, "out of memory")

    def test_threads_default_to_a_fair_share(self):
        cpus = self.summary("phold", "--end 1")["threads"]
        self.assertEqual(self.summary("phold", "--end 1", ranks=2)["threads"], max(cpus // 2, 1))
        bound = ["hwthread" if word == "none" else word for word in
                 command("phold", "--threads 2", ranks=1)]
        self.assertIn("--bind-to none", execute(bound).stderr)

    def test_killing_one_rank_ends_the_job(self):
        path = self.scratch / "output"
        job = launch("mishaps", "--mishap chatter --end 1e15 --output", path, ranks=3)
        wait_until(lambda: path.exists() and path.stat().st_size > 0)
        os.kill(children(job.pid)[1], signal.SIGKILL)
        job.communicate(timeout=60)
        self.assertNotEqual(job.returncode, 0)

    def test_the_launcher_passes_on_a_request_to_save(self):
        model, path, saved = "--mishap chatter", self.scratch / "output", self.scratch / "saved"
        job = self.enterContext(launch("mishaps", model, "--end 1e15 --output", path,
                                       "--checkpoint", saved, ranks=2))
        self.addCleanup(job.terminate)
        wait_until(lambda: path.exists() and path.stat().st_size > 0)
        self.assertFalse(saved.exists())
        job.send_signal(signal.SIGUSR1)
        wait_until(saved.exists)
        self.assertIsNone(job.poll())

    def test_ranks_that_flood_each_other_finish_within_a_memory_limit(self):
        for mode in ["conservative", "optimistic", "hybrid --transport shared"]:
            summary = self.summary("mishaps", "--mishap flood --end 200 --memory-limit 48M",
                                   "--threads 2 --sync", mode, ranks=2)
            self.assertEqual(summary["events_between_ranks"], 4 * 2000 * 198)


if __name__ == "__main__":
    main()

"""The manual's batch scripts on a real Slurm, which scripts/test-slurm provides."""
import json
import os
import re

from programs import (BUILD, ROOT, ProgramTest, answer, command, execute, main, wait_until)

MODEL = "--lps 100 --work 100000"
SCRIPTS = re.findall(r"```sh\n(#!/bin/bash\n.*?)```", (ROOT / "docs" / "cluster.md").read_text(),
                     re.DOTALL)
os.environ.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl="self,vader", OMPI_MCA_oob_tcp_if_include="lo")


class Slurm(ProgramTest):
    def submit(self, number, script):
        folder = self.scratch / str(number)
        folder.mkdir()
        (folder / "build").symlink_to(BUILD)
        (folder / "job.sh").write_text(script)
        # The script's own signal is due a minute into a limit of six.
        done = execute(f"sbatch --parsable --nodes=1 --ntasks-per-node=2 --cpus-per-task=1 "
                       f"--time=6 --output=log job.sh {MODEL} --end 1e15 --threads 1".split(),
                       cwd=folder)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.addCleanup(execute, ["scancel", done.stdout.strip()])
        return done.stdout.strip(), folder

    def state(self, job):
        return execute(["squeue", "-h", "-t", "all", "-o", "%T", "-j", job]).stdout.strip()

    def test_the_signal_of_each_documented_script_saves_the_run(self):
        self.assertEqual(len(SCRIPTS), 2)
        jobs = [self.submit(*script) for script in enumerate(SCRIPTS)]
        for job, folder in jobs:
            wait_until(lambda: (folder / "run.ckpt").exists()
                       or self.state(job) not in ["PENDING", "RUNNING"], pause=1)
            self.assertEqual(self.state(job), "RUNNING", (folder / "log").read_text())
            (folder / "run.ckpt").rename(folder / "signalled.ckpt")
            execute(["scancel", job])
        for job, folder in jobs:
            restore = ["--restore", folder / "signalled.ckpt"]
            early = execute(command("phold", MODEL, "--end 0", *restore))
            self.assert_refused(early, 2, "before the time")
            end = float(early.stderr.split()[-1]) + 2
            resumed = self.summary("phold", MODEL, "--end", end, *restore)
            unbroken = self.summary("phold", "--lps 100 --end", end)
            self.assertEqual(resumed["digest"], unbroken["digest"])
            self.assertGreater(resumed["events_between_ranks"], 0)

    def srun(self, pmi, flags=""):
        return execute(["srun", "-n", "2", f"--mpi={pmi}"]
                       + command("phold", "--end 2 --threads 1 --json", flags))

    def test_pmix_joins_the_tasks(self):
        summary = json.loads(self.srun("pmix").stdout)
        self.assertEqual(summary["ranks"], 2)
        self.assertEqual(answer(summary), answer(self.summary("phold", "--end 2")))

    def test_copies_are_refused_unless_they_are_a_farm(self):
        done = self.srun("none")
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("srun --mpi=pmix", done.stderr)
        self.assertEqual(self.srun("none", "--mpi off").stdout.count('"ranks": 1'), 2)


if __name__ == "__main__":
    main()

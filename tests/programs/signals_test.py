"""An echo of a signal is ignored, and a later signal ends the process."""
import signal
import time
from pathlib import Path

from programs import ProgramTest, launch, main, wait_until

CHATTER = "--mishap chatter --threads 1 --quiet --output -"


class Signals(ProgramTest):
    def stuck_run(self):
        """It cannot end until its output is read."""
        job = self.enterContext(launch("mishaps", CHATTER, "--end 1e15 --checkpoint",
                                       self.scratch / "saved"))
        self.addCleanup(job.kill)
        job.stdout.readline()
        wait_until(lambda: "\nState:\tS" in self.status(job))
        return job

    def status(self, job):
        return Path(f"/proc/{job.pid}/status").read_text()

    def deliver(self, job, number):
        job.send_signal(number)
        wait_until(lambda: job.poll() is not None or f"ShdPnd:\t{0:016}" in self.status(job))

    def test_an_echo_does_not_stop_the_save(self):
        for number in [signal.SIGTERM, signal.SIGINT]:
            job = self.stuck_run()
            for _ in range(3):
                self.deliver(job, number)
            job.stdout.read()
            self.assertEqual(job.wait(), 128 + number)
            self.assertGreater((self.scratch / "saved").stat().st_size, 0)
            (self.scratch / "saved").unlink()

    def test_a_later_signal_ends_the_process(self):
        job = self.enterContext(launch("mishaps", "--mishap slow --threads 2 --progress"))
        self.addCleanup(job.kill)
        next(line for line in job.stderr if "has been running" in line)
        job.send_signal(signal.SIGTERM)
        next(line for line in job.stderr if "another signal" in line)
        time.sleep(2.1)
        job.send_signal(signal.SIGTERM)
        self.assertEqual(job.wait(), -signal.SIGTERM)


if __name__ == "__main__":
    main()

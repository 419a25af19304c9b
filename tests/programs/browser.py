"""Opening a page in Chromium from tests."""
import os
import shutil
import tempfile
import unittest

from programs import execute

needs_chromium = unittest.skipUnless(shutil.which("chromium"), "Chromium is not installed")


def rendered(page, *flags):
    """The page's HTML once its scripts have run. Fails if it wrote anything to the console."""
    with tempfile.TemporaryDirectory() as profile:
        done = execute(["chromium", *["--no-sandbox"] * (os.geteuid() == 0), "--headless",
                        "--disable-gpu", "--disable-quic", "--no-first-run",
                        "--disable-background-networking", "--disable-component-update",
                        "--disable-sync", "--enable-logging=stderr", "--dump-dom",
                        f"--user-data-dir={profile}", *flags, page.as_uri()], encoding="utf-8")
    assert done.returncode == 0, done.stderr
    console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
    assert not console, console
    return done.stdout

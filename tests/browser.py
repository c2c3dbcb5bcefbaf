"""A real browser, with no network, for the pages that sqlepi writes."""

import os
import shutil
import subprocess
import tempfile

from doors import missing


def _program(name):
    if shutil.which(name) is None:
        missing(name)
    return name


def _chromium(address, *flags):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        line = [_program("chromium"), "--headless", "--disable-gpu", f"--user-data-dir={profile}"]
        # The sandbox cannot start under root, which CI may be.
        line += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        line += ["--no-first-run", "--disable-quic", "--disable-component-update", "--disable-sync"]
        line += ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--enable-logging=stderr"]
        return subprocess.run([*line, *flags, address], capture_output=True, text=True, check=True, timeout=120)


def opened(address):
    """The page once its scripts have run, and the lines of the browser's console."""
    done = _chromium(address, "--virtual-time-budget=10000", "--dump-dom")
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def printed(page):
    """The text on the paper."""
    paper = page.with_suffix(".pdf")
    _chromium(page.as_uri(), "--no-pdf-header-footer", f"--print-to-pdf={paper}")
    return subprocess.run([_program("pdftotext"), "-layout", paper, "-"], capture_output=True, text=True).stdout

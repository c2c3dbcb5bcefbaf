import os
import select
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sqlepi
from sqlepi.cli.main import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in a folder with a small cohort and its rates."""
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text("born,start,stop,died,job\n1950,1988,1992,1,=a()\n1940,1985,1995,0,b\n")
    Path("r.csv").write_text("age,year,rate\n0,1980,0.01\n0,1990,0.01\n40,1980,0.1\n40,1990,0.1\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture
def start(tmp_path):
    """Start the command as a process of its own, whose scratch files go in the test's folder."""
    started = []

    def popen(*arguments, **options):
        places = {
            "TMPDIR": tmp_path,
            "SQLEPI_HISTORY": tmp_path / "history",
            "PYTHONPATH": Path(sqlepi.__path__[0]).parent,
        }
        environment = os.environ | places | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        line = [sys.executable, *options.pop("python", ["-m", "sqlepi"]), *arguments]
        started.append(subprocess.Popen(line, cwd=tmp_path, env=environment, **streams | options))
        return started[-1]

    yield popen
    for process in started:
        process.kill()
        process.wait()


class Terminal:
    """A pseudo-terminal that controls the command, so that Ctrl-C sends a real signal."""

    _ATTACH = "import os, sys; os.login_tty(os.dup(0)); from sqlepi.cli.main import main; sys.exit(main())"

    def __init__(self, start, *arguments):
        import pty
        import termios

        self.end, other = pty.openpty()
        termios.tcsetwinsize(other, (40, 120))
        self.process = start(*arguments, python=["-c", self._ATTACH], stdin=other, stdout=other, stderr=other)
        os.close(other)
        self._unread = ""

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self._unread:
            assert time.monotonic() < deadline, f"no {text!r} in {self._unread!r}"
            if select.select([self.end], [], [], 1)[0]:
                self._unread += os.read(self.end, 65536).decode(errors="replace")
        self._unread = self._unread.partition(text)[2]

    def type(self, keys, *expected):
        os.write(self.end, keys.encode())
        for text in expected:
            self.wait_for(text)


@pytest.fixture
def terminal(start):
    return lambda *arguments: Terminal(start, *arguments)

"""Run the manual's examples as a reader would. The tests compare what they print with the pages.

`make examples` writes their output and figures into the manual again, or into the pages named with PAGES=.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import sqlepi
from sqlepi.cli.job import Job
from sqlepi.cli.main import main
from sqlepi.cli.parser import parse
from sqlepi.cli.shell.session import Shell
from sqlepi.library.functions import register_functions

DOCS = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^(```(sql|python|sh)\n(.*?)^```\n)(?:\n```output\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def figures_of(page: Path) -> list[str]:
    return re.findall(r"\]\((?:docs/)?figures/([\w-]+\.\w+)\)", page.read_text(encoding="utf-8"))


def _plain_commands(text: str) -> list[list[str]]:
    """The arguments of each line, if all are sqlepi commands that need nothing from a shell."""
    lines = [line for line in text.replace("\\\n", "").splitlines() if line.strip()]
    unquoted = re.sub(r"'[^'\n]*'|" + r'"[^"$`\\\n]*"', "", "\n".join(lines))
    is_plain = all(re.fullmatch(r"sqlepi [\w\s.,:=/+-]+", line) for line in unquoted.splitlines())
    return [shlex.split(line)[1:] for line in lines] if is_plain else []


def _run_commands(text: str) -> None:
    """Starting Python takes longer than most examples, so plain commands run in this process."""
    if commands := _plain_commands(text):
        for arguments in commands:
            if main(arguments):
                raise RuntimeError(f"sqlepi {shlex.join(arguments)} failed")
    else:
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "env": os.environ | path}
        line = ["bash", "-e", "-o", "pipefail", "-c", text]
        print(subprocess.run(line, stdin=subprocess.DEVNULL, check=True, **options).stdout, end="")


def _show_warning(message: Warning, category: type, *_: object) -> None:
    if category is sqlepi.SqlepiWarning:
        print(f"SqlepiWarning: {message}")


def _run_python(text: str, names: dict[str, object]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = _show_warning
        exec(text, names)


@contextmanager
def _reader() -> Iterator[Callable[[str, str], str]]:
    """A function that runs an example, after those before it, and gives what it printed. SQL goes to sqlepi's shell."""
    with ExitStack() as stack:
        names: dict[str, object] = {}

        @cache
        def shell() -> Shell:
            job = stack.enter_context(Job(parse(["shell"])))
            register_functions(job.con)
            return Shell(job)

        def run(language: str, text: str) -> str:
            screen = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
            with redirect_stdout(screen), redirect_stderr(screen), patch.dict(os.environ, COLUMNS="120"):
                if language == "sql":
                    shell().run_script(text.splitlines(keepends=True))
                elif language == "python":
                    _run_python(text, names)
                else:
                    _run_commands(text)
            return screen.buffer.getvalue().decode()

        yield run


def with_output(page: Path, demo: Path) -> str:
    """The page with what its examples print now. They run in the current folder, beside the example data."""
    text = page.read_text(encoding="utf-8")
    shutil.copytree(demo, "demo")
    with _reader() as run:

        def shown(example: re.Match[str]) -> str:
            printed = run(example[2], example[3])
            return example[1] + f"\n```output\n{printed}```\n" * bool(printed)

        return EXAMPLE.sub(shown, text)


def rewrite(pages: list[Path]) -> None:
    import matplotlib as mpl

    # Otherwise each run gives the parts of a picture new names.
    mpl.rcParams["svg.hashsalt"] = "sqlepi"
    with tempfile.TemporaryDirectory() as folder:
        with redirect_stdout(io.TextIOWrapper(io.BytesIO())):
            main(["demo", "--save", f"{folder}/demo"])
        for page in pages:
            with chdir(tempfile.mkdtemp(dir=folder)):
                page.write_text(with_output(page, Path(folder, "demo")), encoding="utf-8")
                for name in filter(os.path.exists, figures_of(page)):
                    shutil.copy(name, DOCS / "figures" / name)


if __name__ == "__main__":
    rewrite([Path(name).resolve() for name in sys.argv[1:]] or PAGES)

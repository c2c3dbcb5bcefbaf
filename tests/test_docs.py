"""Every sql, python and sh example in the manual runs, in order, beside the public data and the demo's files."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import sqlepi
from sqlepi.cli.main import main

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(sql|python|sh)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if EXAMPLE.search(page.read_text())]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "demo"
    assert main(["demo", "--save", str(folder)]) == 0
    return folder


def plain_commands(text):
    """The arguments of each line, if all are sqlepi commands that need nothing from a shell."""
    lines = [line for line in text.replace("\\\n", "").splitlines() if line.strip()]
    unquoted = re.sub(r"'[^'\n]*'|" + r'"[^"$`\\\n]*"', "", "\n".join(lines))
    if all(re.fullmatch(r"sqlepi [\w\s.,:=/+-]+", line) for line in unquoted.splitlines()):
        return [shlex.split(line)[1:] for line in lines]
    return None


def run_shell(text, in_process, capsys):
    """Starting Python takes longer than most examples, so plain commands run in this process."""
    if not (in_process and (commands := plain_commands(text))):
        return subprocess.check_output(["bash", "-e", "-o", "pipefail", "-c", text], text=True)
    capsys.readouterr()
    for arguments in commands:
        assert main(arguments) == 0, arguments
    return capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    examples = EXAMPLE.findall(page.read_text())
    code = "".join(text for _, text, _ in examples)
    if re.search(
        r"\b(nickel|evans|mi|ugdp|psych|puerto_rico_\w+|wonder_\w+|hmd_\w+|ons_\w+|sccs_\w+)\.(txt|csv|xlsx)|diet\.dta|eunomia",
        code,
    ):
        for file in request.getfixturevalue("public_data").iterdir():
            Path(file.name).symlink_to(file)
    if "demo/" in code and "--save demo" not in code:
        shutil.copytree(request.getfixturevalue("demo"), "demo")
    connect, names = cache(sqlepi.connect), {}
    for language, text, output in examples:
        if language == "sql":
            connect().con.execute(text).fetchall()
        elif language == "python":
            capsys.readouterr()
            exec(text, names)
            assert output in capsys.readouterr().out
        else:
            assert output in run_shell(text, page.name != "README.md", capsys)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([\w/.-]+\.md)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_validation_page_names_real_tests():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "validation.md").read_text())
    assert len(named) > 20
    assert [name for name in named if not (ROOT / "tests" / name).exists()] == []

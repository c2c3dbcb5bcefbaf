"""Every sql, python and sh example in the manual runs, in order, beside the public data and the demo's files."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sqlepi
from sqlepi.cli.main import main

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(sql|python|sh)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if EXAMPLE.search(page.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    examples = EXAMPLE.findall(page.read_text())
    code = "".join(text for _, text, _ in examples)
    if re.search(r"\b(nickel|evans|mi|ugdp|psych|puerto_rico_\w+|wonder_\w+|hmd_\w+)\.(txt|csv)|diet\.dta", code):
        for file in request.getfixturevalue("public_data").iterdir():
            Path(file.name).symlink_to(file)
    if "demo/" in code and "--save demo" not in code:
        assert main(["demo", "--save", "demo"]) == 0
    con, names = sqlepi.connect().con, {}
    for language, text, output in examples:
        if language == "sql":
            con.execute(text).fetchall()
        elif language == "python":
            exec(text, names)
        else:
            printed = subprocess.check_output(["bash", "-e", "-o", "pipefail", "-c", text], text=True)
            assert output in printed


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([\w/.-]+\.md)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"

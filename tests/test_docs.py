"""Every sql, python and sh example in the manual runs, in order, in a folder with only the example data."""

import re
import shlex

import notebook
import pytest
from examples import DOCS, EXAMPLE, PAGES, with_output

import sqlepi
from sqlepi.catalogue import COMMANDS, MACROS
from sqlepi.catalogue.examples import FLAGS
from sqlepi.cli.parser import parse

ROOT = DOCS.parent


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda p: p.name)
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch, demo):
    monkeypatch.chdir(tmp_path)
    assert with_output(page, demo) == page.read_text()


def test_the_notebook_gives_what_it_shows():
    def outputs(book):
        given = [each for cell in book.cells for each in cell.get("outputs", [])]
        return [(each.get("text") or each.data["text/plain"], sorted(each.get("data", {}))) for each in given]

    shown = outputs(notebook.stored())
    assert outputs(notebook.run_afresh()) == shown
    assert sum("image/png" in kinds for _, kinds in shown) == 1


def test_each_commands_example_can_be_parsed():
    for name, operation in COMMANDS.items():
        assert parse([name, *shlex.split(FLAGS[operation.name])]).command == name


@pytest.mark.remote
def test_each_macros_example_runs(demo, monkeypatch):
    """They are slow together, so they count as remote, and run on one version of DuckDB."""
    monkeypatch.chdir(demo.parent)
    con = sqlepi.connect().con
    for name in MACROS:
        [(example,)] = con.execute(f"SELECT text FROM epi_help('{name}') WHERE item = 'example'").fetchall()
        assert con.execute(example).fetchone() or name in ("epi_check", "epi_removal"), example


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([\w/.-]+\.md)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_citation_file_has_this_version():
    assert f'version: "{sqlepi.__version__}"' in (ROOT / "CITATION.cff").read_text().splitlines()


def test_the_validation_page_names_real_tests():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "validation.md").read_text())
    assert len(named) > 20
    assert [name for name in named if not (ROOT / "tests" / name).exists()] == []

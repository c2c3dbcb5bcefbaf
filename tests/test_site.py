"""The site builds with every link and anchor in place, and a browser with no network can search it from a folder."""

import re

import browser
import build_site
import pytest

from sqlepi.catalogue import OPERATIONS

pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "site"
    build_site.build(folder)
    return folder


def test_each_operation_has_a_page_with_its_arguments_and_an_example_or_a_guide(site):
    for name, operation in OPERATIONS.items():
        page = (site / "docs" / "operations" / f"{name}.html").read_text(encoding="utf-8")
        assert [each.name for each in operation.arguments if f">{each.name}<" not in page] == [], name
        assert re.search(r'<section id="(examples|in-the-manual)">', page), name


def test_no_page_loads_anything_from_elsewhere(site):
    for page in site.glob("**/*.html"):
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page.read_text(encoding="utf-8")), page


def test_the_search_works_from_a_folder(site):
    page, console = browser.opened(f"{(site / 'search.html').as_uri()}?q=Pohar+Perme")
    results = page.partition('id="search-results"')[2].partition("</ul>")[0]
    assert "docs/net-survival.html" in results
    assert "docs/operations/net_survival.html" in results
    assert "docs/causes.html" not in results
    assert console == []

"""Build the manual as a site that is read and searched from a folder, with no network. `make docs` runs this."""

import base64
import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import operation_pages
from reference import DOCS
from sphinx.cmd.build import build_main

import sqlepi

SETTINGS = {
    "project": "sqlepi",
    "release": sqlepi.__version__,
    "copyright": "the sqlepi authors. MIT licence",
    "extensions": ["myst_parser"],
    "myst_heading_anchors": 3,
    "smartquotes": False,  # They would turn a flag's two hyphens into a dash.
    "html_theme": "furo",
    "html_title": f"sqlepi {sqlepi.__version__}",
    "html_static_path": ["static"],
    "html_css_files": ["site.css"],
    "html_copy_source": False,
    "html_use_index": False,
    # The excerpts are fetched, which a browser does not allow a page in a folder to do.
    "html_show_search_summary": False,
}


def _contents(readme: str) -> Iterator[str]:
    """The site's menu is the README's table of the manual, so that the two cannot differ."""
    for caption, links in re.findall(r"^\| (\w[^|]*) \| (.*) \|$", readme.partition("## Manual")[2], re.MULTILINE):
        yield from ["```{toctree}", f":caption: {caption}", ":hidden:"]
        for text, page in re.findall(r"\[([^]]+)\]\(([\w/-]+)\.(?:md|ipynb)\)", links):
            yield f"{text[0].upper()}{text[1:]} <{page}>"
        yield "```"


def _for_sphinx(markdown: str) -> str:
    with_outputs = re.sub(r"^```output$", "```{code-block} text\n:class: output", markdown, flags=re.MULTILINE)
    return with_outputs.replace("README.md)", "index.md)")


def _notebook_page(figures: Path) -> Iterator[str]:
    for number, cell in enumerate(json.loads((DOCS / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]):
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
        for given in (output["data"] for output in cell.get("outputs", [])):
            if "image/png" in given:
                (figures / f"notebook-{number}.png").write_bytes(base64.b64decode(given["image/png"]))
                yield f"![The figure that this cell draws](figures/notebook-{number}.png)"
            else:
                yield _for_sphinx(f"```output\n{''.join(given['text/plain'])}\n```")
    yield "[Download this notebook](tutorial.ipynb)."


def _gather(folder: Path) -> None:
    """Lay out the pages as in the repository, so that their links hold in both."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    shutil.copytree(DOCS, folder / "docs", ignore=shutil.ignore_patterns("tools", ".*"))
    for name in ("LICENSE", "CITATION.cff", "CONTRIBUTING.md"):
        shutil.copy(DOCS.parent / name, folder)
    for page in folder.glob("**/*.md"):
        page.write_text(_for_sphinx(page.read_text(encoding="utf-8")), encoding="utf-8")
    made = {f"docs/{name}": text for name, text in operation_pages.pages().items()}
    made["docs/tutorial.md"] = "\n\n".join(_notebook_page(folder / "docs" / "figures"))
    made["index.md"] = "\n".join([_for_sphinx(readme), *_contents(readme)])
    made["static/site.css"] = (DOCS / "tools" / "site.css").read_text()
    made["conf.py"] = "".join(f"{name} = {value!r}\n" for name, value in SETTINGS.items())
    for name, text in made.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def build(site: Path) -> None:
    """A broken link or anchor, or a page that the README does not list, fails the build and leaves the old site."""
    with tempfile.TemporaryDirectory() as name:
        source, built = Path(name, "source"), Path(name, "html")
        _gather(source)
        if build_main(["-q", "--fail-on-warning", "--doctree-dir", f"{name}/trees", str(source), str(built)]):
            raise SystemExit("The site was not built; see the warnings above.")
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(built, site)


if __name__ == "__main__":
    build(DOCS.parent / "site")
    print("Open site/index.html.")

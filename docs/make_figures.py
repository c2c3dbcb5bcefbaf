"""Draw the manual's figures again, by running the Python examples of each page that shows one."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib as mpl

from sqlepi.cli.main import main

DOCS = Path(__file__).parent.resolve()

if __name__ == "__main__":
    # Otherwise each run gives the parts of a picture new names.
    mpl.rcParams["svg.hashsalt"] = "sqlepi"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(["demo", "--save", "demo"])
        for text in (page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md"))):
            if figures := re.findall(r"\]\(figures/([\w-]+\.svg)\)", text):
                exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```", text)), {})
                for name in figures:
                    shutil.copy(name, DOCS / "figures" / name)

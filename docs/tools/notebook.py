"""Run the tutorial notebook in a real kernel. `make examples` writes its output into the file."""

import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parents[1] / "tutorial.ipynb"


def stored() -> nbformat.NotebookNode:
    return nbformat.read(NOTEBOOK, as_version=4)


def run_afresh() -> nbformat.NotebookNode:
    with tempfile.TemporaryDirectory() as empty:
        client = NotebookClient(stored(), record_timing=False, resources={"metadata": {"path": empty}})
        return client.execute()


if __name__ == "__main__":
    nbformat.write(run_afresh(), NOTEBOOK)

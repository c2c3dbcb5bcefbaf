"""Puts the SQL library into the wheel as one file, sqlepi/sqlepi.sql."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class OneFile(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            bundle = runpy.run_path(str(Path(self.root, "sqlepi", "library", "bundle.py")))
            self.scratch = tempfile.TemporaryDirectory()
            file = Path(self.scratch.name, "sqlepi.sql")
            file.write_bytes(bundle["temporary"](bundle["whole_library"]()).encode("ascii"))
            build_data["force_include"][str(file)] = "sqlepi/sqlepi.sql"

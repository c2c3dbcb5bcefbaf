"""The example data, from Python."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import require_choice
from sqlepi.inputs.tables import as_table
from sqlepi.studies.examples.tables import NAMES


@documented
def example(name: str) -> ir.Table:
    """
    >>> example("tolbutamide").execute()
       age          arm  died  lived
    0  <55  tolbutamide     8     98
    1  <55      placebo     5    115
    2  55+  tolbutamide    22     76
    3  55+      placebo    16     69
    """
    require_choice("name", name, list(NAMES))
    return as_table(NAMES[name].table())

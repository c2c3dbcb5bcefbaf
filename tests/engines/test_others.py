"""Engines that sqlepi is not tested on do what they can, with a warning, and say what they cannot."""

import ibis
import pandas as pd
import pytest
from analyses import cohort, on_duckdb, result

import sqlepi


@pytest.mark.remote
@pytest.mark.parametrize("engine", ["sqlite", "polars"])
def test_an_untested_engine(engine):
    table = (
        getattr(ibis, engine).connect().create_table("cohort", cohort().to_pandas() if engine == "sqlite" else cohort())
    )
    with pytest.warns(sqlepi.SqlepiWarning, match=f"untested on {engine}"):
        for name in ("risk_ratio", "kaplan_meier"):
            pd.testing.assert_frame_equal(result(name, table), on_duckdb(name), check_dtype=False)
        with pytest.raises(sqlepi.SqlepiEngineError, match=f"{engine} could not run this step: .* Save the columns"):
            sqlepi.person_time(table, entry="date_in", exit="date_out", period_breaks=[1990, 2000])

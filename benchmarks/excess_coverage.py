"""How often the 95% interval for excess deaths holds 0 when nothing has happened.

python benchmarks/excess_coverage.py [FOLDER_WITH_PUERTO_RICO_DAILY_CSV_GZ]
"""

import os
import sys
from functools import partial
from multiprocessing import Pool
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from excess_trials import covers_false_event, covers_simulated, daily_totals, false_events

RUNS = 400
ERRORS = ("correlated", "independent")
# pandas's names. Weeks start on Wednesday, as the event does.
PERIODS = {"days": "D", "weeks": "W-WED", "months": "MS"}


def main() -> None:
    with Pool() as pool:
        for name, period in PERIODS.items():
            for spread in (0.05, 0):
                for errors in ERRORS:
                    covered = pool.map(
                        partial(covers_simulated, spread=spread, errors=errors, period=period), range(RUNS)
                    )
                    print(f"{name}, shocks of SD {spread}, {errors}: {sum(covered) / RUNS:.1%} of {RUNS}", flush=True)
    if len(sys.argv) > 1:
        deaths, events = daily_totals(Path(sys.argv[1])), false_events()
        for errors in ERRORS:
            covered = sum(covers_false_event(deaths, event, errors) for event in events)
            print(f"false events in Puerto Rico, {errors}: {covered} of {len(events)}")


if __name__ == "__main__":
    main()

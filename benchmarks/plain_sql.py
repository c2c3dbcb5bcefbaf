"""Time epi_poisson against epi_glm, and loading the library against version 0.1's. The data are simulated.

python benchmarks/plain_sql.py DUCKDB...    where each DUCKDB is a shell
"""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

from survival import timed

import sqlepi
from sqlepi.library import bundle, macros

OLD = Path(__file__).parents[1] / "tests" / "engines" / "macros-0.1.0.sql.gz"
CELLS = """CREATE TABLE cells AS
SELECT range % 20 AS age, range // 20 % 10 AS period, range // 200 % 10 AS region, range // 2000 % 2 AS sex,
    hash(range) % 100 / 100 AS dose, 1000.0 + hash(range, 1) % 9000 AS years,
    round(years * exp(age / 4 + dose / 2 - 9) * (0.5 + hash(range, 2) % 100 / 100)) AS deaths
FROM range(5000)"""


def poisson() -> None:
    con = sqlepi.connect().con.execute(CELLS)
    formula = "deaths ~ factor(age) + factor(period) + factor(region) + factor(sex) + dose"
    queries = [
        "FROM epi_poisson('cells', deaths, years, ['age', 'period', 'region', 'sex'], ['dose'])",
        f"FROM epi_glm('cells', '{formula}', person_time := years)",
    ]
    (plain, ours), (python, theirs) = (timed(lambda q=q: con.execute(q).df(), 5) for q in queries)
    gap = (ours.coef - theirs.coef).abs().max()
    print(f"{len(ours)} terms: epi_poisson {plain:.2f} s, {plain / python:.1f} times epi_glm's time, gap {gap:.0e}")


def loading(shell: str) -> None:
    scripts = {"old": bundle.temporary(gzip.decompress(OLD.read_bytes()).decode()), "new": macros.script(temp=True)}
    with tempfile.TemporaryDirectory() as folder:
        for name, script in scripts.items():
            Path(folder, name).write_text(script)
        old, new = (
            timed(lambda n=n: subprocess.run([shell, "-f", Path(folder, n)], check=True), 9)[0] for n in scripts
        )
    print(f"{shell}: {len(scripts['new']) / 1000:.0f} kB load in {new:.2f} s, {new / old:.2f} times as long as 0.1's")


if __name__ == "__main__":
    poisson()
    for each in sys.argv[1:]:
        loading(each)

"""A real PostgreSQL server and a real Spark session, each started in a scratch folder and stopped again."""

import importlib.util
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import ibis
import pyarrow as pa
from pyarrow import parquet

_NUMBERS = itertools.count()


def _storable(rows):
    rows = pa.table(rows)
    return rows.cast(pa.schema(f.with_type(pa.float64()) if f.type == pa.null() else f for f in rows.schema))


def _postgres_programs():
    on_path = [Path(found).resolve() for found in [shutil.which("pg_ctl")] if found]
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return next((program.parent for program in [*on_path, *reversed(debian)]), None)


class Postgres:
    """Listens on a Unix socket only. `backend` is that of a role that may read, and make temporary tables."""

    def __init__(self, **settings):
        # A socket's path must be short, and PostgreSQL refuses to run as root.
        self.folder = Path(tempfile.mkdtemp(prefix="sqlepi-pg-", dir="/tmp"))
        self._account = {"user": "nobody", "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        if self._account:
            shutil.chown(self.folder, "nobody")
        self._run("initdb", "--no-sync", "--auth=trust", "--username=owner", "--encoding=UTF8", "--locale=C")
        settings = {"listen_addresses": "", "unix_socket_directories": self.folder, "fsync": "off", **settings}
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())
        self.start()
        self.owner.raw_sql(
            "CREATE ROLE reader LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC;"
            "ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader"
        )
        self.backend = self.connect()

    @staticmethod
    def lacks():
        if not (_postgres_programs() and importlib.util.find_spec("psycopg")):
            return "PostgreSQL's server programs and pip install 'sqlepi[postgres]'"
        return None

    def _run(self, program, *arguments):
        command = [_postgres_programs() / program, "--pgdata", self.folder / "data", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=self.folder, **self._account)

    @property
    def process_id(self):
        return int((self.folder / "data" / "postmaster.pid").read_text().split()[0])

    def connect(self, user="reader"):
        return ibis.postgres.connect(host=str(self.folder), user=user, database="postgres")

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log")
        self.owner = self.connect("owner")

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def close(self):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)

    def load(self, rows):
        """`rows` as a table of the server."""
        rows, name = _storable(rows), f"table_{next(_NUMBERS)}"
        self.owner.create_table(name, schema=ibis.Schema.from_pyarrow(rows.schema))
        with self.owner.con.cursor() as cursor:
            with cursor.copy(f"COPY {name} FROM STDIN") as copy:
                for batch in rows.to_batches(100_000):
                    for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                        copy.write_row(row)
            cursor.execute(f"ANALYZE {name}")
        return self.backend.table(name)


class Spark:
    """Local mode, bound to loopback, with no web interface."""

    PARTITIONS = 3

    def __init__(self, **settings):
        from pyspark.sql import SparkSession

        self.folder = Path(tempfile.mkdtemp(prefix="sqlepi-spark-"))
        os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
        settings = {
            "spark.master": "local[2]",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "OFF",
            "spark.local.dir": str(self.folder / "scratch"),
            "spark.sql.warehouse.dir": str(self.folder / "warehouse"),
            "spark.sql.shuffle.partitions": self.PARTITIONS,
            "spark.sql.files.minPartitionNum": self.PARTITIONS,
            **settings,
        }
        self.session = SparkSession.builder.config(map=settings).getOrCreate()
        self.backend = ibis.pyspark.connect(self.session)

    @staticmethod
    def lacks():
        if not (shutil.which("java") and importlib.util.find_spec("pyspark")):
            return "Java 17 and pip install 'sqlepi[spark]'"
        return None

    @property
    def process_id(self):
        return self.session._jvm.ProcessHandle.current().pid()

    def _from_the_first_shuffle(self, frame):
        """The steps of a plan from the first that moves the cohort's rows down to its files."""

        def path_to_files(node):
            if node.nodeName().startswith("Scan parquet"):
                return [node]
            children = [node.children().apply(n) for n in range(node.children().size())]
            if node.nodeName() == "AdaptiveSparkPlan":
                children = [node.executedPlan()]
            elif node.nodeName().endswith("QueryStage"):
                children = [node.plan()]
            return next(([node, *below] for child in children if (below := path_to_files(child))), None)

        steps = path_to_files(frame._jdf.queryExecution().executedPlan())
        return steps[max(n for n, step in enumerate(steps) if "Exchange" in step.nodeName()) :]

    def steps_before_the_first_shuffle(self, table):
        """What Spark does to the cohort's rows before it moves any, last step first."""
        steps = self._from_the_first_shuffle(self.session.sql(self.backend.compile(table)))[1:]
        return [step.simpleString(100) for step in steps if not step.nodeName().startswith(("WholeStage", "Input"))]

    def rows_in_the_first_shuffle(self, table):
        frame = self.session.sql(self.backend.compile(table))
        frame.collect()
        return self._from_the_first_shuffle(frame)[0].metrics().apply("shuffleRecordsWritten").value()

    def close(self):
        self.session.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def load(self, rows):
        """`rows` as a view of several Parquet files, each a partition."""
        from pyspark.sql.pandas.types import from_arrow_schema

        rows, name = _storable(rows), f"table_{next(_NUMBERS)}"
        (self.folder / name).mkdir()
        size = max(1, -(-rows.num_rows // self.PARTITIONS))
        for start in range(0, max(1, rows.num_rows), size):
            parquet.write_table(rows.slice(start, size), self.folder / name / f"{start}.parquet")
        schema = from_arrow_schema(rows.schema, prefer_timestamp_ntz=True)
        self.session.read.schema(schema).parquet(str(self.folder / name)).createTempView(name)
        return self.backend.table(name)

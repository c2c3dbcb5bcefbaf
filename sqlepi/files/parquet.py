"""Parquet files, with what DuckDB's reader loses: the order of a category's levels, and a column named as a folder."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import duckdb

from sqlepi.files.options import Note, ReadOptions, require_same_columns
from sqlepi.files.scratch import exact_path
from sqlepi.library.enums import with_enums
from sqlepi.library.names import distinct_names, has_case_twins
from sqlepi.library.quoting import literal, quote_name


def _folder_keys(path: Path) -> list[str]:
    return [part.partition("=")[0] for part in path.resolve().parent.parts if "=" in part[1:]]


def _with_own_values(con: duckdb.DuckDBPyConnection, scan: str, keys: Sequence[str]) -> str:
    """A folder such as year=2020 would replace a file's own column. Only the other folders' `keys` become columns."""
    own = f"read_parquet({scan}, hive_partitioning = false, filename = '_epi_file')"
    whole = con.sql(f"FROM read_parquet({scan})")
    kinds = dict(zip(whole.columns, whole.types, strict=True))
    folders = {key: literal(rf".*[/\\]{re.escape(key)}=([^/\\]*)") for key in keys if key in kinds}
    added = [
        f"TRY_CAST(url_decode(regexp_extract(_epi_file, {pattern}, 1)) AS {kinds[key]}) AS {quote_name(key)}"
        for key, pattern in folders.items()
    ]
    return f"SELECT {', '.join(['* EXCLUDE (_epi_file)', *added])} FROM {own}"


def _with_levels(con: duckdb.DuckDBPyConnection, query: str, path: Path, options: ReadOptions) -> str:
    relation = con.sql(query)
    texts = [name for name, kind in zip(relation.columns, relation.types, strict=True) if kind.id == "varchar"]
    texts = [name for name in texts if options.passes_all_on or options.uses(name)]
    noted = f"FROM parquet_kv_metadata({exact_path(path)}) WHERE key = 'ARROW:schema'::BLOB"
    if not texts or not con.execute(noted).fetchall():
        return query
    from sqlepi.engines.levels import (
        parquet_levels,  # Slow to load.
        with_others,  # Slow to load.
    )

    levels = {}
    for name, declared in parquet_levels(path).items():
        if name in texts:
            # Later pages and other files may have further levels.
            found = con.execute(f"SELECT DISTINCT {quote_name(name)} FROM ({query})").fetchall()
            levels[name] = with_others(declared, [value for (value,) in found])
    return with_enums(query, levels)


def parquet_query(
    con: duckdb.DuckDBPyConnection, paths: Sequence[Path], options: ReadOptions, label: str, note: Note
) -> str:
    scan = exact_path(paths[0]) if len(paths) == 1 else f"[{', '.join(map(exact_path, paths))}]"
    # The first entry of a schema is its root.
    listed = f"SELECT file_name, list(name)[2:] FROM parquet_schema({scan}) GROUP BY ALL ORDER BY 1 ASC"
    require_same_columns(schemas := con.execute(listed).fetchall())
    if len(paths) > 1:
        # By name, or later files would be cast to the types of the first.
        scan += ", union_by_name = true"
    own, keys = schemas[0][1], _folder_keys(paths[0])
    others = [key for key in keys if key.lower() not in map(str.lower, own)]
    query = f"FROM read_parquet({scan})" if others == keys else _with_own_values(con, scan, others)
    if has_case_twins(list(dict.fromkeys(own))):
        distinct_names(list(dict.fromkeys(own)), label, note)
    return _with_levels(con, query, paths[0], options)

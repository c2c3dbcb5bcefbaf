"""The parser of all commands."""

from __future__ import annotations

import argparse
from functools import cache

from sqlepi import __version__
from sqlepi.cli.flags.convert import add_convert_commands
from sqlepi.cli.flags.estimators import add_estimator_commands
from sqlepi.cli.flags.follow_up import add_follow_up_commands
from sqlepi.cli.flags.histories import add_history_commands
from sqlepi.cli.flags.library import add_library_commands
from sqlepi.cli.flags.models import add_model_commands
from sqlepi.cli.flags.plots import add_plot_flags


@cache
def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sqlepi", description="Cohort epidemiology in DuckDB.")
    parser.add_argument("--version", action="version", version=f"sqlepi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    add_follow_up_commands(commands)
    add_history_commands(commands)
    add_estimator_commands(commands)
    add_model_commands(commands)
    add_convert_commands(commands)
    add_library_commands(commands)
    add_plot_flags(commands)
    return parser

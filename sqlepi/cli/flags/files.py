"""The flags that say how to read a file."""

from __future__ import annotations

import argparse


def add_reader_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading files")
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="for dates such as 01/04/1934 that fit both orders")

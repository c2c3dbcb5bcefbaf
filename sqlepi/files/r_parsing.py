"""R's saved objects without the functions among them, which rdata cannot convert. Every ratetable has one."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_file
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

# The codes of R's base namespace and of an unbound value, which rdata lacks. Packages' functions have them.
_UNKNOWN = [code.to_bytes(4, "big") for code in (250, 252)]
_XDR_START = re.compile(rb"(RDX[23]\n)?X\n")


def _nothing() -> RObject:
    return RObject(parse_r_object_info(RObjectType.NILVALUE.value), None, None)


class _Parser(ParserXDR):
    def parse_R_object(self, *arguments: Any, **options: Any) -> RObject:
        start = self.file.tell()
        if options.get("info_int") is None and self.file.read(4) in _UNKNOWN:
            return _nothing()
        self.file.seek(start)
        return super().parse_R_object(*arguments, **options)


def _drop_functions(top: RObject) -> None:
    waiting = [top]
    while waiting:
        found = waiting.pop()
        if found.info.type == RObjectType.CLO:
            vars(found).update(vars(_nothing()))
        holds_objects = found.info.type in (RObjectType.VEC, RObjectType.LIST)
        waiting += filter(None, [found.attributes, *(found.value if holds_objects else ())])


def parse_data(path: Path) -> Any:
    try:
        parsed = parse_file(path)
    except ValueError:
        content = path.read_bytes()
        if not (start := _XDR_START.match(content)):
            raise
        parsed = _Parser(
            memoryview(content)[start.end() :], expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
        ).parse_all()
    _drop_functions(parsed.object)
    return parsed

"""What has been seen in one column of text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from sqlepi.files.forms import BLANKS, PADDING, form_of, is_date, pattern_of

_MOST_SPELLINGS = 100
_LONGEST_SPELLING = 60
_CODE_NAME = re.compile(r"icd|code|diag|dx|cause|morph|topo")
_COUNT_NAME = re.compile(r"\b(n|pop|population|counts?|deaths|cases|events)\b")
_MEASURE_NAME = re.compile(r"\b(age|years?|months|days|time|pyrs|rates?|dose|height|weight|[sd]?bp)\b")
_WITH_COMMAS = re.compile("comma|grouped_point|spoken")


class Column:
    def __init__(self, name: str, missing_values: Sequence[str] = ()) -> None:
        self.name = name
        self.missing_values = missing_values
        # Lines that show nothing new are passed over, so the counts are of a sample; the keys are complete.
        self.forms: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        self.markers = set(missing_values) - {""}
        # The values of the form "text", or None once they are too many to be categories.
        self.spellings: Counter[str] | None = Counter()
        self.padded = False
        self.three_digits = self.one_digit = True
        words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
        self.named_as_count = bool(_COUNT_NAME.search(words))
        self.named_as_amount = self.named_as_count or bool(_MEASURE_NAME.search(words))
        self.named_as_code = bool(_CODE_NAME.search(words)) and not self.named_as_amount
        self.named_as_id = bool(re.search(r"\b(id|no|nr|number)$", words))

    def observe(self, values: Iterable[str]) -> None:
        if self.is_free_text:
            return
        for written, count in Counter(values).items():
            value = written.strip(PADDING)
            self.padded |= value != written
            form = "missing" if value and value in self.missing_values else form_of(value)
            if form not in self.forms:
                self.examples[form] = value
            self.forms[form] += count
            if form == "missing":
                self.markers.add(value)
            elif form == "text" and self.spellings is not None:
                self.spellings[value] += count
                if len(self.spellings) > _MOST_SPELLINGS or len(value) > _LONGEST_SPELLING:
                    self.spellings = None
            elif form != "empty":
                self.one_digit &= len(value) == 1
                self.three_digits = self.three_digits and bool(re.fullmatch(r"\d{3}(\.\d\d?)?", value))

    @property
    def filled(self) -> set[str]:
        return self.forms.keys() - BLANKS

    @property
    def has_missing_as_level(self) -> bool:
        """Stages 1, 2, 3 and "missing" are four categories."""
        words = {word.lower() for word in self.markers.difference(self.missing_values)}
        return "missing" in words and self.filled == {"whole"} and self.one_digit and not self.named_as_amount

    @property
    def mostly_dates(self) -> bool:
        dates = sum(count for form, count in self.forms.items() if is_date(form))
        return dates > 0 and 2 * dates >= sum(self.forms[form] for form in self.filled)

    @property
    def is_free_text(self) -> bool:
        """Whether no further value can change how the column is read."""
        return self.spellings is None and not self.mostly_dates

    def pattern(self, delimiter: str) -> str:
        """A pattern for the fields that would tell nothing new."""
        if self.is_free_text:
            return any_field(delimiter)
        forms = sorted(self.forms.keys() - {"text", "missing"})
        words = sorted([*self.markers, *(self.spellings or ())])
        plain = [pattern_of(form) for form in forms if delimiter != "," or not _WITH_COMMAS.search(form)]
        plain += [re.escape(word) for word in words if not re.search(f'["\r\n{re.escape(delimiter)}]', word)]
        quoted = [*map(pattern_of, forms), *(re.escape(word.replace('"', '""')) for word in words)]
        padding = " *" if self.padded else ""
        choices = [f'"{padding}(?:{"|".join(quoted)}){padding}"'] if quoted else []
        choices += [f"{padding}(?:{'|'.join(plain)}){padding}"] if plain else []
        return f"(?:{'|'.join(choices)})" if choices else r"[^\s\S]"


def any_field(delimiter: str) -> str:
    return rf'(?:"[^"\x00]*(?:""[^"\x00]*)*"|[^"\r\n\x00{re.escape(delimiter)}]*)'

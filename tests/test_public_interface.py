import json

import pytest
import reference
from public_interface import RECORD, interface, losses

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")


def test_nothing_disappears_and_everything_is_recorded():
    recorded, current = json.loads(RECORD.read_text()), interface()
    assert list(losses(recorded, current)) == []
    assert current == recorded, "run `make reference`"


def test_a_loss_is_noticed():
    before = {"macro a": ["t", "x", "y := 1"], "function f": ["t", "level=0.95"], "command c": ["--by"]}
    after = {"macro a": ["t", "y := 1", "x"], "function f": ["t=None", "new=1", "level=0.9"]}
    assert list(losses(before, after)) == ["macro a: x", "macro a: y := 1", "function f: level=0.95", "command c"]


def test_the_reference_and_bibliography_are_current():
    for name, page in reference.pages().items():
        assert page == (reference.DOCS / name).read_text(encoding="utf-8"), "run `make reference`"

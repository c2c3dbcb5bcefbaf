"""The commands of a registry's report and of register studies give their table and their picture."""

from pathlib import Path

import pytest

from sqlepi.cli.pictures import suited_kind

PATIENTS = "c.csv --origin start --exit stop --event died"
STAYS = "c.csv --id job --entry start --exit stop --from-state 'born > 0' --to-state died"


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        (f"prevalence {PATIENTS} --id job --date 1990 --counts n.csv --population n --per 1000", "2.0"),
        (f"net-survival {PATIENTS} --birth born --rates r.csv --times 1", "pohar_perme"),
        (f"restricted-mean {PATIENTS} --until 6", "5.0"),
        (f"transitions {STAYS}", "14.0"),
        (f"state-probabilities {STAYS} --times 1990,1993", "0.5"),
        ("life-table n.csv --events d --person-time n --age age", "50.0"),
    ],
    ids=lambda text: text.split()[0],
)
def test_table_and_picture(command, line, wanted):
    Path("n.csv").write_text("age,d,n\n0,20,1000\n")
    status, printed, errors = command(f"{line} --format csv --plot p.svg")
    assert status == 0, errors
    assert wanted in printed.replace("\n", ",").split(",")
    assert "<svg" in Path("p.svg").read_text()


def test_a_sample_goes_into_a_model(command):
    Path("p.csv").write_text("id,gone,ill,x\n1,1,1,1\n2,2,1,0\n3,3,0,1\n4,3,0,0\n")
    assert command("risk-sets p.csv --id id --exit gone --event ill --controls all --output sets.csv")[0] == 0
    printed = command("clogit sets.csv --formula 'is_case ~ x + strata(set_id)' --format csv")[1]
    # The likelihood is r / (2r + 2) / (r + 2), which is greatest at the root of 2.
    assert "x,1.41421" in printed


def test_a_models_terms_by_age_are_still_drawn_as_a_forest():
    columns = ["age", "estimate", "conf_low", "conf_high", "std_error"]
    assert [suited_kind(columns), suited_kind([*columns, "term"])] == ["line", "forest"]

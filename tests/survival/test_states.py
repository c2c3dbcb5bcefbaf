"""Multistate follow-up, restricted means and Fine and Gray's model, on survival's mgus2."""

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL, said
from r_tables import design_table

import sqlepi
from sqlepi.library.functions import register_functions

STAYS = {"id": "id", "entry": "entry", "exit": "exit", "from_state": "from", "to_state": "to"}
LIVES = {"exit": "futime", "event": "death"}


@pytest.fixture
def door(door):
    if hasattr(door, "con"):
        register_functions(door.con)
    return door


def assert_close(found, wanted, tolerance=1e-8):
    np.testing.assert_allclose(pd.DataFrame(found)[list(wanted)], wanted, rtol=tolerance, atol=1e-12)


@pytest.mark.engines
def test_transitions(door):
    table = pd.DataFrame(door("transitions", design_table("stays"), **STAYS, per=1000))
    assert (table.from_state + " " + table.to_state).tolist() == ["ill dead", "well dead", "well ill"]
    wanted = pd.DataFrame({"events": [103, 860, 115], "person_time": [3117.9, 129464.1, 129464.1]})
    assert_close(table, wanted.assign(estimate=1000 * wanted.events / wanted.person_time))


@pytest.mark.engines("postgres")
def test_state_probabilities_agree_with_survival_and_etm(door):
    curves = pd.DataFrame(door("state_probabilities", design_table("stays"), **STAYS, times=[12, 120, 300]))
    assert_close(curves, design_table("occupancy").join(design_table("occupancy_errors")))
    at_120 = curves[curves.time == 120]
    assert at_120.estimate.tolist() == pytest.approx([0.583488, 0.012052, 0.404460], abs=1e-6)
    assert at_120.mean_time.tolist() == pytest.approx([40.024244, 1.432443, 78.543313], abs=1e-6)


def test_two_states_with_late_entry_give_kaplan_meier(door):
    people = design_table("mgus").query("age > 60")
    stays = people.assign(
        entry=people.age, exit=people.age + people.futime / 12, to=np.where(people.death, "dead", None)
    )
    stays, times = stays.assign(**{"from": "alive"}), {"times": [70, 85, 200], "by": "sex", "method": "log-log"}
    curves = pd.DataFrame(door("state_probabilities", stays, **STAYS, **times))
    wanted = sqlepi.kaplan_meier(stays, entry="entry", exit="exit", event="death", **times)
    alive = curves[curves.state == "alive"].reset_index(drop=True)
    assert_close(alive, wanted[["time", "estimate", "std_error", "conf_low", "conf_high"]])


@pytest.mark.parametrize("name", ["transitions", "state_probabilities"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"entry": [0, 3]}, "a person is in two states at once: id = 7"),
        ({"entry": [0, 5]}, "there is a gap between two states: id = 7"),
        ({"from": ["well", "well"]}, "begins in another state than the one before ended in"),
        ({"exit": [4, 4]}, "of two moves at one time, put one earlier"),
    ],
)
def test_a_broken_path_is_refused(door, name, change, message):
    stays = {"id": [7, 7], "entry": [0, 4], "exit": [4, 6], "from": ["well", "ill"], "to": ["ill", "dead"]}
    with pytest.raises(REFUSAL, match=message):
        door(name, stays | change, **STAYS)


def test_restricted_means_and_their_difference(door):
    people, wanted = design_table("mgus"), design_table("restricted_mean")
    means = door("restricted_mean", people, **LIVES, until=120, by="sex")
    assert_close(means, wanted)
    assert [means[0]["estimate"], means[0]["std_error"]] == pytest.approx([84.658601, 1.695163], abs=1e-6)
    [gap] = door("restricted_mean_difference", people, **LIVES, until=120, exposure="sex", reference="M")
    assert (gap["exposure"], gap["reference"]) == ("F", "M")
    assert [gap["estimate"], gap["std_error"]] == pytest.approx(
        [-np.diff(wanted.estimate)[0], np.hypot(*wanted.std_error)]
    )


def test_years_lived_between_two_ages(door):
    """As the package lillies gives them."""
    people = design_table("mgus").assign(left=lambda t: t.age + t.futime / 12)
    [row] = door("restricted_mean", people, entry="age", exit="left", event="death", since=60, until=90)
    assert row["estimate"] == pytest.approx(14.695241, abs=1e-6)


def test_a_mean_is_not_taken_past_follow_up(door):
    means, notes = said(door, "restricted_mean", {"futime": [1, 2], "death": [1, 0]}, **LIVES, until=3)
    assert means.estimate.isna().all()
    assert "Follow-up ends before until in 1 group" in notes


def test_fine_gray_agrees_with_cmprsk():
    people, formula = design_table("mgus"), "Surv(time, cause > 0) ~ male + age"
    fit = sqlepi.fine_gray(people, formula, cause="cause", of=1)
    assert_close(fit.tidy(), design_table("fine_gray"), 1e-7)
    # With its default tolerance, crr stops here.
    assert fit.tidy().coef.tolist() == pytest.approx([-0.260050, -0.017337], abs=2e-5)
    assert_close(fit.predict_incidence({"male": [1], "age": [70]}), design_table("fine_gray_curve"), 1e-7)
    con = sqlepi.connect().con
    con.register("people", people)
    assert_close(
        con.execute(f"FROM epi_fine_gray('people', '{formula}', cause, 1)").df(), design_table("fine_gray"), 1e-7
    )


@pytest.mark.parametrize(
    ("formula", "of", "message"),
    [
        ("Surv(time, cause > 0) ~ age", 3, "no event has the cause 3. The causes are: 1, 2"),
        ("Surv(age, time, cause > 0) ~ male", 1, "no late entry and no strata"),
    ],
)
def test_fine_gray_refuses(formula, of, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        sqlepi.fine_gray(design_table("mgus"), formula, cause="cause", of=of)


def test_fine_gray_warns_if_competing_events_were_censored():
    with pytest.warns(sqlepi.SqlepiWarning, match="No event is of another cause"):
        sqlepi.fine_gray(design_table("mgus"), "Surv(time, cause == 1) ~ age", cause="cause", of=1)


def test_a_mean_from_before_anyone_is_followed_draws_a_warning(door):
    people = {"a": [4, 4], "futime": [6, 12], "death": [1, 0]}
    assert "Nobody is followed from the start" in said(door, "restricted_mean", people, **LIVES, entry="a", until=9)[1]
    assert not said(door, "restricted_mean", people, **LIVES, entry="a", until=9, since=4)[1]
    assert not said(door, "restricted_mean", people, **LIVES, until=9)[1]


def test_a_blank_state_is_censoring(door):
    stays = {"id": [1, 2], "entry": [0, 0], "exit": [1, 2], "from": ["well"] * 2, "to": ["", "dead"]}
    assert [(row["to_state"], row["events"]) for row in door("transitions", stays, **STAYS)] == [("dead", 1)]

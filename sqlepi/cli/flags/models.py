"""The flags of the model commands."""

from __future__ import annotations

from typing import Any

from sqlepi.cli.flags.common import FILE, add_command, add_input_and_output


def add_model_commands(commands: Any) -> None:
    example = 'sqlepi glm cells.csv --formula "events ~ factor(age) + smoker" --person-time years'
    glm = add_command(commands, "glm", "models:glm", "fit a Poisson, binomial or Gaussian regression", example)
    glm.add_argument("--family", help="poisson (default), quasipoisson, binomial, quasibinomial or gaussian")
    glm.add_argument("--link", choices=["log", "logit", "identity"], help="default: the family's usual one")
    glm.add_argument("--person-time", metavar="VALUE", help="makes it a model of rates")
    glm.add_argument("--max-iterations", type=int, help="default: 200")
    glm.add_argument("--method", choices=["wald", "profile"], help="for the terms' limits (default: wald)")

    example = "sqlepi excess-deaths deaths.csv --date month --deaths deaths --strata age,sex --event 2017-09-20"
    excess = add_command(
        commands, "excess-deaths", "models:excess_deaths", "estimate the excess deaths after an event", example
    )
    excess.add_argument(
        "--date", metavar="VALUE", required=True, help="a date, or a label such as 2020-W05, 2020-01 or 2020"
    )
    for part in ("week", "month"):
        excess.add_argument(f"--{part}", metavar="VALUE", help=f"the number of the {part}, if --date is its year")
    excess.add_argument("--deaths", metavar="VALUE", required=True, help="the count")
    excess.add_argument("--population", metavar="VALUE", help="the number of people")
    excess.add_argument("--strata", metavar="COLUMNS", help="each gets its own level and trend")
    excess.add_argument("--by", metavar="COLUMNS", help="strata to report apart")
    excess.add_argument("--event", metavar="DATE", required=True, help="the baseline ends before its period")
    excess.add_argument("--since", metavar="DATE", help="start of the baseline (default: of the data)")
    excess.add_argument("--until", metavar="DATE", help="end of the report (default: of the data)")
    excess.add_argument("--exclude", metavar="FROM:TO,...", help="dates to leave out of the baseline")
    excess.add_argument("--every", choices=["day", "week", "month", "year"], help="report in these periods")
    excess.add_argument("--trend", choices=["linear", "none"], help="default: linear")
    excess.add_argument("--harmonics", type=int, help="waves in the season (default: 2)")
    excess.add_argument(
        "--errors", choices=["correlated", "independent"], help="allow for shocks that last (default), or not"
    )
    excess.add_argument("--draws", type=int, help="of the bootstrap (default: 10000)")
    excess.add_argument("--seed", type=int, help="of the bootstrap (default: 0)")
    excess.add_argument("--method", choices=["prediction", "baseline"], help="with the count's noise (default), or not")
    example = 'sqlepi cox cohort.csv --formula "Surv(entry, exit, died) ~ smoker + strata(sex)"'
    cox = add_command(commands, "cox", "models:cox", "fit a Cox model", example)
    cox.add_argument("--ties", choices=["efron", "breslow"], help="default: efron")
    cox.add_argument("--origin", metavar="VALUE", help="what time is counted from; the times may then be dates")
    scales = ["km", "rank", "identity", "log"]
    cox.add_argument("--transform", choices=scales, help="of time, for --show proportional-hazards (default: km)")
    example = 'sqlepi clogit sets.csv --formula "case ~ smoker + strata(set)"'
    clogit = add_command(
        commands, "clogit", "models:clogit", "fit a conditional logistic model to matched sets", example
    )
    clogit.set_defaults(predict=None)
    tables = {
        glm: ["goodness-of-fit", "augment"],
        cox: ["tests", "baseline-hazard", "schoenfeld", "proportional-hazards"],
        clogit: ["tests"],
    }
    for command, own in tables.items():
        command.add_argument("--formula", required=True, help="as in R")
        shown = command.add_mutually_exclusive_group()
        shown.add_argument("--show", choices=["tidy", "glance", "drop1", *own], help="the table")
        if command is not clogit:
            what = "survival curves" if command is cox else "fitted means"
            shown.add_argument("--predict", metavar="FILE", help=f"give {what} for the rows of this file")
        shown.add_argument("--contrast", action="append", metavar="TERMS", help='such as "male + 5 * male:mid"')
    for command in (glm, cox):
        command.add_argument("--weights", metavar="VALUE", help="prior weights")
        command.add_argument("--robust", action="store_true", help="sandwich standard errors")
        command.add_argument("--cluster", metavar="VALUE", help="sandwich standard errors for these clusters")
    for command in (glm, excess, cox, clogit):
        command.add_argument("table", metavar="FILE", help=FILE)
        command.add_argument("--level", type=float, help="confidence level (default: 0.95)")
        add_input_and_output(command)

"""Which commands draw which pictures, and the flags for them."""

from __future__ import annotations

from typing import Any

from sqlepi.cli.flags.estimators import ESTIMATORS

TABLE_KINDS = ["forest", "funnel", "heat-map", "rates", "survival", "excess"]
# The first kind is the default.
KINDS = {
    **{name: ["forest"] for name, estimator in ESTIMATORS.items() if "level" in estimator.arguments},
    **{name: ["survival"] for name in ("kaplan-meier", "nelson-aalen", "cumulative-incidence")},
    **{name: ["forest", "funnel", "heat-map"] for name in ("sir-counts", "sir-excess", "indirect-rate")},
    "rate": ["forest", "rates", "heat-map"],
    "sir": ["forest", "funnel", "heat-map", "rates"],
    "person-time": ["lexis", "heat-map", "rates"],
    "split": ["lexis"],
    **{name: ["heat-map", "rates"] for name in ("expected", "expected-by-cause")},
    "glm": ["forest", "curve", "residuals"],
    "cox": ["forest", "curve", "residuals"],
    "clogit": ["forest", "curve"],
    "excess-deaths": ["excess"],
    "query": TABLE_KINDS,
}
# Each is an argument of the plot functions: its metavar and help, and the kinds that take it.
OPTIONS: dict[str, tuple[str, str, list[str]]] = {
    "title": ("TEXT", "a title above the picture", [*TABLE_KINDS, "lexis", "curve", "residuals"]),
    "label": ("TEXT", "what the estimate is called on its axis", [*TABLE_KINDS, "curve"]),
    "x_label": ("TEXT", "the label of the x axis", ["survival", "curve"]),
    "until": ("NUMBER", "end the time axis here", ["survival"]),
    "x": ("NAME", "what runs along the x axis: a covariate, or for rates age, period or cohort", ["curve", "rates"]),
    "by": ("COLUMNS", "a curve for each group of these covariates", ["curve"]),
    "reference": ("NUMBER", "draw the curve as the effect against this value of --plot-x", ["curve"]),
    "per": ("YEARS", "person-time that the drawn rates are per", ["curve", "rates", "heat-map"]),
}


def add_plot_flags(commands: Any) -> None:
    for name, kinds in KINDS.items():
        group = commands.choices[name].add_argument_group("picture")
        group.add_argument("--plot", metavar="FILE", help="also draw the result, as .png, .pdf, .svg or .tiff")
        default = "what suits the columns" if name == "query" else kinds[0]
        group.add_argument("--plot-kind", choices=kinds, help=f"default: {default}")
        for option, (metavar, text, users) in OPTIONS.items():
            if set(users) & set(kinds):
                convert = float if metavar in ("NUMBER", "YEARS") else str
                group.add_argument(f"--plot-{option.replace('_', '-')}", metavar=metavar, type=convert, help=text)

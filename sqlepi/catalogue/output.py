"""The plots and the printed table. A plot's argument with the door `command` is the flag --plot-NAME."""

from sqlepi.catalogue import choices
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.follow_up import AGE_BREAKS, BIRTH, COHORT, ENTRY, EVENT, EXIT, PERIOD_BREAKS
from sqlepi.catalogue.shared import FETCH_RECORDS, LEVEL, SUPPRESS

_LABEL = Argument("label", "text", "What the estimate is called on its axis.")
_X_LABEL = Argument("x_label", "text", "The label of the x axis.")
_PER = Argument("per", "number", "The person-time that the drawn rates are per.", metavar="YEARS")
_FIT = Argument("fit", "text", "A fitted model.", REQUIRED)
_PANELS = Argument("by", "names", "Draw a panel for each group of these columns.")
_ROW_LABELS = Argument("by", "names", "The columns that label the rows, if not those before the counts.")
_CELLS = (
    Argument("cells", "table", "Cells of age and period, or a table of standardised rates by period.", REQUIRED),
    _PANELS,
    Argument("suppress", "whole", "Blank the cells with fewer events than this, but not those with none."),
    AGE_BREAKS.but(
        default=(), help="The age bands' bounds. Without them, a band is drawn up to the next in the table."
    ),
    PERIOD_BREAKS.but(default=(), help="The periods' bounds, likewise."),
)


_REPORT_TITLE = Argument("report_title", "text", "The report's heading.", metavar="TEXT")
# Every command that gives estimates takes these. One with a suppress of its own applies that to the report too.
REPORT_FLAGS = group(
    "report",
    Argument("report", "table", "Also write one self-contained HTML page, with no person-level value."),
    _REPORT_TITLE,
    SUPPRESS.but(help="In the report alone, hide every count above 0 and below this, and what rests on it."),
)


def _plot(
    name: str, summary: str, own: tuple[Argument, ...], flags: tuple[Argument, ...], details: str = ""
) -> Operation:
    output = Argument("output", "text", "Also save the figure in this .png, .pdf, .svg or .tiff file.", doors="python")
    title = Argument("title", "text", "A title above the picture.")
    ax = Argument(
        "ax", "text", "Draw on these matplotlib axes: one, or a list with one for each panel.", doors="python"
    )
    arguments = (*(each.but(doors="python") for each in own), *flags, title, output, ax)
    return Operation(f"plot_{name}", summary, arguments, "", details, doors="python", returns="A matplotlib Figure")


def _table(name: str, help: str) -> Argument:
    return Argument(name, "table", help, REQUIRED)


OPERATIONS = [
    _plot(
        "forest",
        "Draw a row for each estimate, with its interval.",
        (_table("t", "A fit, or any table with estimate, conf_low and conf_high."), _ROW_LABELS),
        (Argument("ratio", "switch", "Whether the estimates are ratios, where sqlepi cannot tell."), _LABEL),
        "Ratios get a log scale and a line at 1. A model's rows show variable and level, with each reference level. "
        "Its intercept and splines are left out, unless there are no other terms.",
    ),
    _plot(
        "funnel",
        "Draw observed / expected against expected, inside Poisson 95% and 99.8% limits around 1.",
        (_table("t", "A table with observed and expected."), _ROW_LABELS),
        (_LABEL,),
        "The rows outside the wider limits are marked, and the furthest are named.",
    ),
    _plot(
        "heat_map",
        "Colour each cell of age and period by its rate, or by observed / expected.",
        _CELLS,
        (
            Argument("ratio", "switch", "Whether to draw observed / expected, where the cells have both."),
            _PER,
            _LABEL,
            _X_LABEL,
        ),
    ),
    _plot(
        "rates",
        "Draw rates on a log scale, at the middle of each band.",
        _CELLS,
        (
            choice("x", choices.RatesAxis, "What runs along the x axis: for rates, age, period, cohort or since."),
            _PER,
            _LABEL,
            _X_LABEL,
        ),
        "Against age there is a line for each period, and otherwise one for each age. "
        "Standardised rates have their confidence intervals.",
    ),
    _plot(
        "survival",
        "Draw survival, hazard or incidence curves, with the numbers at risk.",
        (
            _table("curves", "The table of a curve, such as that of kaplan_meier or net_survival."),
            Argument(
                "cohort", "table", "With late entry, the records again: the table does not say when they entered."
            ),
            *(Argument(name, "value", "As it was for the curves.") for name in ("entry", "origin", "count")),
            Argument("times", "breaks", "The times at which to show the numbers at risk."),
        ),
        (
            Argument("until", "number", "End the time axis here."),
            choice("form", choices.CurveForm, "Failure is 1 - survival. Stacked piles up causes or states.", "plain"),
            Argument("panels", "names", "Draw a panel for each group of these columns."),
            _LABEL,
            _X_LABEL,
        ),
        "The numbers at risk need all of the table's rows, so use `until` in place of a filter.",
    ),
    _plot(
        "line",
        "Draw an estimate and its interval along age or time, with a line for each group.",
        (_table("t", "Any table with estimate, conf_low and conf_high."), _ROW_LABELS),
        (
            Argument("x", "text", "What runs along the x axis, if not age, period or year.", metavar="NAME"),
            _LABEL,
            _X_LABEL,
        ),
    ),
    _plot(
        "trend",
        "Draw each series of a joinpoint fit on a log scale, with its segments and their annual changes.",
        (_FIT,),
        (_LABEL,),
    ),
    _plot("age_period_cohort", "Draw the rates by age, and the rate ratios by cohort and by period.", (_FIT,), ()),
    _plot(
        "excess",
        "Draw observed against expected deaths, and the cumulative excess.",
        (_table("t", "The table of excess_deaths or excess. Its last label is the time."),),
        (_LABEL,),
    ),
    _plot(
        "lexis",
        "Draw a life line for each of up to 1,000 records, or for more a heat map of the rates.",
        (
            *(COHORT, BIRTH.required, ENTRY, EXIT, EVENT, AGE_BREAKS, PERIOD_BREAKS, _PANELS, FETCH_RECORDS),
            Argument("study", "repeated", "Other arguments of person_time, such as invalid and first_date.", REQUIRED),
        ),
        (),
        "The bands are 5 years wide unless breaks are given. A remote cohort needs `fetch_records` for life lines.",
    ),
    _plot(
        "curve",
        "Draw a fit along one covariate, over its range in the data.",
        (_FIT, Argument("at", "text", "Values for the other covariates, if not their median or commonest."), LEVEL),
        (
            Argument("x", "text", "What runs along the x axis: for a curve, a numeric covariate.", metavar="NAME"),
            Argument("by", "names", "Draw a curve for each group of these covariates."),
            Argument("reference", "number", "Draw the effect against this value of `x`."),
            _PER.but(default=1),
            _LABEL,
            _X_LABEL,
        ),
        "A GLM shows its rate, risk or mean. Cox and matched fits show the effect, by default against the median.",
    ),
    _plot(
        "residuals",
        "Draw a GLM's residuals against fitted values and normal quantiles, or a Cox fit's Schoenfeld ones over time.",
        (_FIT,),
        (),
    ),
    Operation(
        "report",
        "Begin a report: one HTML page of a result, with its figure, flow, notes, methods and checksums.",
        (
            _REPORT_TITLE.but(name="title"),
            SUPPRESS.but(help="Hide every count above 0 and below this, and what rests on it."),
        ),
        details="Run each step of the analysis with its run method, and then save it. It holds no person-level value.",
        doors="python",
        returns="A Report",
    ),
    Operation(
        "paper_table",
        "Lay a result out as a paper's table, as the command prints it. Several fits go side by side.",
        (
            Argument("results", "repeated", "One table or fit, or several fits.", REQUIRED),
            Argument("names", "text", "A heading for each fit."),
            LEVEL.but(help="The confidence level, for fits."),
            Argument("width", "whole", "A table that is wider goes on in further blocks below."),
        ),
        doors="python",
        returns="Text, which a notebook shows as an HTML table",
    ),
]

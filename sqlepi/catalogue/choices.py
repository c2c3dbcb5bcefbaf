"""The choices of each argument, as types: editors offer them, and the catalogue and the checks read them."""

from typing import Literal

AgeGroups = Literal["years", "iarc", "seer"]
Counted = Literal["january", "mid-year", "december"]
DateOrder = Literal["dmy", "mdy"]
Dates = Literal["decimal", "calendar"]
DecimalMark = Literal[".", ","]
Empty = Literal["null", "zero"]
ErrorOrDrop = Literal["error", "drop"]
Overlapping = Literal["error", "keep"]
RateKind = Literal["rate", "death", "survival"]
Standard = Literal["who2000", "segi", "european1976", "european2013", "us2000", "nordic2000"]
Uncovered = Literal["error", "drop", "nearest", "zero"]

ExposureKind = Literal["ever", "current", "latest", "duration", "dose"]
HistoryResult = Literal["episodes", "flow", "problems"]
HistoryTies = Literal["error", "lowest", "highest"]
Overlap = Literal["merge", "add", "queue"]

SirMethod = Literal["exact", "log", "byar", "midp"]
RateMethod = Literal["exact", "log", "wald", "byar", "midp"]
ProportionMethod = Literal["wilson", "logit", "wald", "exact", "midp"]
PooledMethod = Literal["wald", "mh", "inverse_variance"]
RatioMethod = Literal[PooledMethod, "exact", "midp"]
RiskDifferenceMethod = Literal[PooledMethod, "mh_greenland_robins", "mh_rothman"]
PairsMethod = Literal["exact", "midp", "wald"]
DirectMethod = Literal["gamma", "tiwari", "dobson", "log"]
CurveMethod = Literal["log", "log-log", "wald"]
HazardMethod = Literal["log", "wald"]

CoxTies = Literal["efron", "breslow"]
FamilyName = Literal["poisson", "quasipoisson", "binomial", "quasibinomial", "gaussian"]
Link = Literal["log", "logit", "identity"]
NestedTest = Literal["lr", "f"]
Scale = Literal["response", "link", "rate"]
Strategy = Literal["auto", "collapse", "stream", "memory"]
TermMethod = Literal["wald", "profile"]
Transform = Literal["km", "rank", "identity", "log"]

Errors = Literal["correlated", "independent"]
Every = Literal["day", "week", "month", "year"]
ExcessMethod = Literal["prediction", "baseline"]
Trend = Literal["linear", "none"]

Format = Literal["table", "csv", "json", "parquet", "xlsx"]
RatesAxis = Literal["age", "period", "cohort"]

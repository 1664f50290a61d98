"""The answers for complete samples, as tables to read or as one long table."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from lifecore.fitting.fits import Fit
from lifecore.lifetimes.at_age import AgeEstimate
from lifecore.lifetimes.interval import LifeInterval
from tasks.report.output import Format, Row, print_rows, readable

COLUMNS = ("target", "method", "family", "level", "lower", "estimate", "upper", "recommended")


@dataclass(frozen=True)
class SampleAnswer:
    labels: Mapping[str, str]
    size: int
    intervals: Sequence[LifeInterval]
    at_ages: Sequence[AgeEstimate]
    fits: Sequence[Fit]


def print_life(answers: Sequence[SampleAnswer], form: Format) -> None:
    if form == "table":
        for answer in answers:
            _print_sample(answer)
        return
    columns = [*answers[0].labels, *COLUMNS, *(["age"] if answers[0].at_ages else [])]
    rows = [
        dict.fromkeys(columns) | dict(answer.labels) | row
        for answer in answers
        for row in (*map(asdict, answer.intervals), *map(asdict, answer.at_ages))
    ]
    print_rows(rows, columns, form)


def _print_sample(answer: SampleAnswer) -> None:
    name = ", ".join(filter(None, answer.labels.values())) or "Sample"
    print(f"{name}: {answer.size:,} lifetimes, taken as all failed. * marks the method to use.\n")
    tables: dict[str, dict[str, dict[str, object]]] = {}

    def row_of(one: LifeInterval | AgeEstimate) -> dict[str, object]:
        start: dict[str, object] = {"use": "*" if one.recommended else "", "method": one.method}
        return tables.setdefault(one.target, {}).setdefault(one.method, start)

    for interval in answer.intervals:
        ends = f"{readable(interval.lower)} to {readable(interval.upper)}"
        row_of(interval).update(
            {"estimate": interval.estimate, f"{100 * interval.level:.12g}%": ends}
        )
    for point in answer.at_ages:
        row_of(point)[f"at {point.age:.12g}"] = point.estimate
    for target, by_method in tables.items():
        rows = list(by_method.values())
        print_rows(rows, list(rows[0]), "table", target.capitalize())
    best = min((fit.aic for fit in answer.fits if fit.ok), default=0.0)
    fits = [_fit_row(fit, best) for fit in answer.fits]
    print_rows(fits, list(fits[0]), "table", "Fit of each family, best first")


def _fit_row(fit: Fit, best_aic: float) -> Row:
    parameters = ", ".join(
        f"{name} {readable(value)} ({readable(fit.standard_errors[name])})"
        for name, value in fit.parameters.items()
    )
    return {
        "family": fit.family,
        "log-likelihood": f"{fit.log_likelihood:.2f}" if fit.ok else None,
        "AIC": f"{fit.aic:.2f}" if fit.ok else None,
        "above best": round(fit.aic - best_aic, 2) if fit.ok else None,
        "parameters (standard error)": parameters or fit.status,
    }

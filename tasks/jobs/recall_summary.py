"""A recall run's answer in sentences that a manager can read."""

from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.recall.risk import RecallRisk
from lifecore.records.wording import amount, chance, plural, span_of


def selection(answer: RecallRisk) -> str:
    return described(answer.batch, Cause(answer.mode, answer.part_number))


def described(batch: Batch, cause: Cause) -> str:
    return f"{batch}, {cause}" if cause else str(batch)


def summary(answer: RecallRisk, currency: str | None = None) -> str:
    sentences = _risk(answer), _comparison(answer), _decision(answer, currency)
    return " ".join(sentence for sentence in sentences if sentence)


def _risk(answer: RecallRisk) -> str:
    result = answer.forecast
    units = f"the {plural(answer.at_risk, 'unit')} at risk of {result.fleet.product}"
    if answer.batch or answer.mode or answer.part_number:
        units += f" ({selection(answer)})"
    if not answer.risks:
        return f"The risk for {units} is withheld. {result.reason}"
    risk = answer.risks[0]
    span = _span(answer)
    return (
        f"Among {units}, the chance of more than {plural(answer.threshold, 'failure')} "
        f"in the next {span} is {chance(risk.probability)}; "
        f"expect about {risk.prediction.counts.expected[-1]:,.0f}, "
        f"and with 95% confidence no more than {risk.upper_bound(0.95):,}."
    )


def _span(answer: RecallRisk) -> str:
    result = answer.forecast
    return span_of(result.horizon, None if result.fleet.calendar else result.mode_fits.options.step)


def _comparison(answer: RecallRisk) -> str:
    if answer.comparison is None:
        return "The scan found no batch with excess failures." if answer.alerts == () else ""
    lower, upper = answer.comparison.interval()
    verdict = (
        "is worse than" if lower > 1 else "is better than" if upper < 1 else "cannot be told from"
    )
    borrowed = (
        f"; with too few failures of its own ({answer.comparison.failures}), "
        "its forecast borrows the rest's age curve"
    )
    return (
        f"This batch {verdict} the rest: it fails {answer.comparison.ratio:.1f} times as often "
        f"(90% interval {lower:.1f} to {upper:.1f}){borrowed * answer.borrowed_shape}."
    )


def _decision(answer: RecallRisk, currency: str | None) -> str:
    if (decision := answer.decision) is None:
        return ""
    span = "to the end of cover" if decision.to_end_of_cover else f"over the next {_span(answer)}"
    cheaper = f"{span}, and the chance that it is the cheaper is {chance(decision.recall_cheaper)}."
    if decision.take_up < 1:
        return (
            f"With a take-up of {100 * decision.take_up:g}%, a recall costs "
            f"{amount(decision.recall_cost, currency)} and avoids "
            f"{amount(decision.avoided_cost, currency)} of an expected "
            f"{amount(decision.wait_cost, currency)} for waiting, {cheaper}"
        )
    return (
        f"A recall costs {amount(decision.recall_cost, currency)} against an expected "
        f"{amount(decision.wait_cost, currency)} for waiting, {cheaper}"
    )

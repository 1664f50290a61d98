"""`lifecore recall`."""

from decimal import Decimal
from typing import TYPE_CHECKING

from flows.cli.options import AS_OF, flag, switch
from flows.cli.running import run_command
from lifecore.errors import InputError
from tasks.dates import as_of_date, parse_date

if TYPE_CHECKING:
    from tasks.jobs.request import Request

_BUILT = "Without a built column, it goes by shipped, or else in_service."


@run_command()
def command(
    product: str = flag("The product.", default=...),
    threshold: str | None = flag(
        "Give the risk of more failures than this, such as 50 or 2%.", metavar="N|P%"
    ),
    threshold_share: float | None = flag("The threshold as a share of the units, such as 0.02."),
    where: list[str] | None = flag(
        "Only cohorts with this attribute. May be repeated.", metavar="COLUMN=VALUE"
    ),
    in_service_from: str | None = flag("Only units in service from this day on.", metavar="DATE"),
    in_service_to: str | None = flag("Only units in service by this day.", metavar="DATE"),
    built_from: str | None = flag(f"Only units built from this day on. {_BUILT}", metavar="DATE"),
    built_to: str | None = flag("Only units built by this day.", metavar="DATE"),
    mode: str | None = flag("Count only this failure mode."),
    scan: bool = switch("Search for the worst batch. The threshold is then optional.", "--scan"),
    recall_cost: float | None = flag("Cost of recalling one unit."),
    failure_cost: float | None = flag("Cost of one field failure."),
    as_of: str | None = AS_OF,
    part_number: str | None = flag("Count only the failures of this part."),
    take_up: float | None = flag("The share of the units that a recall brings in, such as 0.6."),
) -> "Request":
    """Give the chance that a batch will fail too often.

    For example, of more than 50 failures in lot B7 in the next 12 months:
    lifecore recall --product Pump --where lot=B7 --threshold 50
    """
    from flows.parameters import ask
    from tasks.jobs.request import RecallOptions, Request

    if threshold is not None and threshold_share is not None:
        raise InputError("--threshold and --threshold-share are both given. Keep one.")
    if threshold is None and threshold_share is None and not scan:
        raise InputError(
            "Give --threshold, the number of failures that would be too many, or search for a bad "
            "batch with --scan."
        )
    asked = ask(
        RecallOptions,
        locals(),
        **({} if threshold is None else {"threshold": None} | _threshold(threshold)),
        where=_attributes(where or []),
        in_service_from=in_service_from and parse_date(in_service_from, "--in-service-from"),
        in_service_to=in_service_to and parse_date(in_service_to, "--in-service-to"),
        built_from=built_from and parse_date(built_from, "--built-from"),
        built_to=built_to and parse_date(built_to, "--built-to"),
    )
    return Request(as_of=as_of_date(as_of), options=asked)


def _threshold(text: str) -> dict[str, float | None]:
    try:
        if not text.endswith("%"):
            return {"threshold": int(text)}
        if 0 < (percent := Decimal(text[:-1])) < 100:
            return {"threshold_share": float(percent / 100)}
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        f"--threshold: {text!r} is neither a number of failures nor a share between 0% and 100%. "
        "Write it like 50 or 2%."
    )


def _attributes(conditions: list[str]) -> dict[str, list[str]]:
    """A column given twice keeps either value."""
    values: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not (column.strip() and equals):
            raise InputError(f"--where: {condition!r} is not COLUMN=VALUE. Write it like lot=B7.")
        values.setdefault(column.strip(), []).append(value.strip())
    return values

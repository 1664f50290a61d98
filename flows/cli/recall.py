"""`lifecore recall`."""

from decimal import Decimal
from typing import TYPE_CHECKING

from flows.cli.options import (
    AS_OF,
    BUILT_FROM,
    BUILT_TO,
    IN_SERVICE_FROM,
    IN_SERVICE_TO,
    WHERE,
    attributes_of,
    flag,
    switch,
)
from flows.cli.running import run_command
from lifecore.errors import InputError
from tasks.dates import as_of_date, parse_date

if TYPE_CHECKING:
    from tasks.jobs.request import Request


@run_command()
def command(
    product: str = flag("The product.", default=...),
    threshold: str | None = flag(
        "Give the risk of more failures than this, such as 50 or 2%.", metavar="N|P%"
    ),
    threshold_share: float | None = flag("The threshold as a share of the units, such as 0.02."),
    where: list[str] | None = WHERE,
    in_service_from: str | None = IN_SERVICE_FROM,
    in_service_to: str | None = IN_SERVICE_TO,
    built_from: str | None = BUILT_FROM,
    built_to: str | None = BUILT_TO,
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
        where=attributes_of(where or []),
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

"""`lifecore forecast`."""

from typing import TYPE_CHECKING

from flows.cli.options import AS_OF, PRODUCTS
from flows.cli.running import run_command
from tasks.dates import as_of_date

if TYPE_CHECKING:
    from tasks.jobs.request import Request


@run_command()
def command(as_of: str | None = AS_OF, products: list[str] | None = PRODUCTS) -> "Request":
    """Forecast failures and their cost, month by month.

    It stores the result as a run, for `lifecore show` and BI tools, and writes the HTML report.
    """
    from tasks.jobs.request import Request

    return Request(as_of=as_of_date(as_of), products=tuple(products or ()))

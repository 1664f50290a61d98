"""`lifecore life`: intervals for a file of lifetimes."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.options import FORMAT, LEVELS, PRODUCTS, flag
from tasks.report.output import Format, say


def command(
    file: Annotated[Path, typer.Argument(help="CSV, Excel or Parquet, one lifetime a row.")],
    column: str | None = flag("Header or position of the column of lifetimes."),
    levels: list[float] | None = LEVELS,
    future: int = flag("Also predict the mean of the next M lifetimes.", metavar="M", default=1),
    ages: list[float] | None = flag(
        "Lognormal reliability and hazard at this age. May be repeated.", "--age"
    ),
    mu: float | None = flag("Known mean of ln lifetime, for lognormal lifetimes."),
    sigma: float | None = flag("Known standard deviation of ln lifetime, likewise."),
    samples: list[str] | None = flag("Only this sample. May be repeated.", "--sample"),
    products: list[str] | None = PRODUCTS,
    decimal_mark: Literal[".", ","] | None = flag("How to read 1,234 and 1.234."),
    encoding: str | None = flag("Code page, such as cp1252."),
    sheet: str | None = flag("Sheet of a workbook."),
    form: Format = FORMAT,
) -> None:
    """Estimate life from a test in which every unit failed.

    It gives the median life and the lifetimes of future units, each with an interval.
    """
    from lifecore.fitting.fits import fit_families
    from lifecore.fitting.life_table import LifeTable
    from lifecore.lifetimes.at_age import age_estimates
    from lifecore.lifetimes.sample import sample_intervals
    from tasks.intake.files.life_file import read_life_file
    from tasks.report.tables.sample_tables import SampleAnswer, print_life
    from tasks.settings_loading import load_settings

    settings = load_settings(decimal_mark=decimal_mark, encoding=encoding, sheet=sheet)
    life_file = read_life_file(file, settings, column, samples or (), products or ())
    answers = [
        SampleAnswer(
            sample.labels,
            sample.lifetimes.size,
            sample_intervals(
                sample.lifetimes, levels or settings.levels, future, mu=mu, sigma=sigma
            ),
            age_estimates(sample.lifetimes, ages or (), mu=mu, sigma=sigma),
            fit_families(LifeTable.from_lifetimes(sample.lifetimes)) if form == "table" else (),
        )
        for sample in life_file.samples
    ]
    for note in life_file.notes:
        say(note)
    say(
        "This assumes that every unit has failed. If any is still running, these lives are too "
        "short: use `lifecore import` and `lifecore forecast`."
    )
    print_life(answers, form)

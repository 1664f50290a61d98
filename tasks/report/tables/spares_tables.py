"""What there is to say about the demand for spare parts."""

from collections import Counter
from collections.abc import Iterator

from lifecore.records.wording import plural, some, span_of
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
from tasks.report.tables.prominent import IN_CSV
from tasks.report.tables.table import ReportTable
from tasks.store.close_tables import SPARES

COLUMNS = [*(column.name for column in SPARES.columns), "horizon", "as_of"]
_MOST_ROWS = 40
_WORTH_SHOWING, _WORTH_NAMING = 0.005, 0.05
_TOTALS = (
    "A part's stock is for all its products together. That is usually less than the sum of theirs."
)


def rows(results: Results) -> Iterator[Record]:
    """Yield each product's parts, and then the totals, with the horizon and the as-of date."""
    asked = {"horizon": results.settings["question"]["horizon"], "as_of": results.identity.as_of}
    return (row | asked for row in results.each("spares"))


def spares(results: Results) -> list[ReportTable]:
    """Return each part's total, the largest first, and then its products if they are few."""
    totals = sorted(results.each("spares", product=None), key=lambda row: -row["expected"])
    of_products = [row for row in results.each("spares") if row["product"]]
    users = Counter(row["part_number"] for row in of_products)
    user = {row["part_number"]: row["product"] for row in of_products}
    shown = [
        {"part": name, "used by": plural(users[name], "product") if users[name] > 1 else user[name]}
        | _figures(row)
        for row in totals[:_MOST_ROWS]
        for name in [row["part_number"]]
    ]
    is_shared = len(of_products) > len(totals)
    remarks = [_TOTALS] * is_shared
    if len(totals) > _MOST_ROWS:
        remarks.append(f"These are the first {_MOST_ROWS} of {len(totals):,} parts. {IN_CSV}")
    by_product = []
    if is_shared and len(of_products) <= _MOST_ROWS:
        rank = {row["part_number"]: place for place, row in enumerate(totals)}
        of_products.sort(key=lambda row: (rank[row["part_number"]], -row["expected"]))
        by_product = [
            {"part": row["part_number"], "product": row["product"]} | _figures(row)
            for row in of_products
            if users[row["part_number"]] > 1
        ]
    elif is_shared:
        remarks.append("--format csv gives the figures of each product too.")
    title = f"Spare parts as of {results.identity.as_of}"
    return [
        ReportTable(title, shown, [*caveats(results), *remarks]),
        ReportTable("The parts that several products use", by_product),
    ]


def _figures(row: Record) -> Record:
    def if_any(name: str) -> Figure | None:
        return words.count(row[name]) if row[name] >= _WORTH_SHOWING else None

    share = row["extrapolated_share"]
    return {
        "expected": words.count(row["expected"]),
        f"stock for {words.level_name(row['level'])}": row["stock"],
        "of which goodwill": if_any("goodwill"),
        "of which campaigns": if_any("campaigns"),
        "at ages never seen": words.percent(share) if share >= _WORTH_SHOWING else None,
    }


def caveats(results: Results) -> Iterator[str]:
    """Say what the demand holds, and all that it does not."""
    asked, every = results.settings["question"], results.rows("spares_basis")
    basis = [row for row in every if row["expected"] is not None]
    if basis:
        yield _meaning(asked, basis)
        yield from _never_seen(results.rows("spares", product=None))
        yield from _unassigned(basis)
    if basis and not results.identity.all_products:
        yield "The totals are for the products that were asked for. Others may use these parts too."
    if left_out := [row["product"] for row in every if row["expected"] is None]:
        yield f"The totals leave out {some(left_out)}, for which there is no forecast."
    if repeats := {row["product"]: row["repeat_claims"] for row in basis if row["repeat_claims"]}:
        yield (
            f"Repeat claims on a unit are left out for {some(repeats)}. So far they number "
            f'{sum(repeats.values()):,}. To stock for them, set repeat_claims = "all".'
        )
    found = {row["part_number"].casefold() for row in results.each("spares", product=None)}
    if lacking := [name for name in asked["part_numbers"] if name.casefold() not in found]:
        yield f"There is no figure for {some(lacking)}: no claim that is forecast has used it."


def _meaning(asked: Record, basis: list[Record]) -> str:
    planned = sum(row["planned_units"] for row in basis)
    units = f"and the {planned:,} of the sales plan" if planned else "so far, with no sales plan"
    if (horizon := asked["horizon"]) == "warranty":
        when = "still to come"
    else:
        spans = {(row["period_length"], row["period_end"]) for row in basis}
        each = (span_of(horizon, step) + (f" (to {end})" if end else "") for step, end in spans)
        when = f"in the next {' or '.join(sorted(each))}"
    what = "claims under each part's cover, goodwill and announced campaigns."
    if months := asked["warranty_months"]:
        what = (
            f"every part up to the age of {months:,g} months, or to the end of a longer cover of "
            "its own, and announced campaigns. No goodwill is added."
        )
        what += " Limits of usage still apply." * any(row["has_usage_limit"] for row in basis)
    return (
        f"The demand is for the failures {when}, on the units shipped {units}. It holds {what} "
        "Each repair counts as one part. The stock is enough with a chance of "
        f"{words.level_name(asked['level'])}, for each part by itself."
    )


def _never_seen(totals: list[Record]) -> Iterator[str]:
    if repairs := sum(row["expected"] for row in totals):
        share = sum(row["expected"] * row["extrapolated_share"] for row in totals) / repairs
        rests = " That share rests on the fitted curve, not on claims." * (share >= _WORTH_SHOWING)
        yield f"Of this demand, {share:.0%} is at ages never seen under cover.{rests}"


def _unassigned(basis: list[Record]) -> Iterator[str]:
    repairs, unassigned = (sum(row[name] for row in basis) for name in ("expected", "unassigned"))
    if unassigned < _WORTH_SHOWING:
        return
    largest = sorted(basis, key=lambda row: -row["unassigned"])
    most = [
        f"{row['product']} ({row['unassigned'] / row['expected']:.0%} of its repairs)"
        for row in largest
        if row["unassigned"] > _WORTH_NAMING * row["expected"]
    ]
    where = f" That matters most for {some(most)}." if most and len(basis) > 1 else ""
    yield (
        f"Of {words.count(repairs)} expected repairs in all, {words.count(unassigned)} "
        f"({unassigned / repairs:.1%}) are assigned to no part, and are in no stock above. They "
        "are like claims that name no part number, or will be on parts that their product or "
        f"campaign has not yet claimed.{where}"
    )

"""The stages of every run: read, prepare, compute in chunks, assemble."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa

from lifecore.errors import InputError, WithheldError
from lifecore.portfolio.total import Total
from lifecore.records.product import Records
from lifecore.records.wording import plural
from tasks.checks.disruptions import disruptions_on, may_share_a_backlog
from tasks.checks.rules import with_rules_checked
from tasks.database import UnreachableError
from tasks.intake.database.source import read_source
from tasks.intake.database.source_data import SourceData
from tasks.jobs.backtest import add_scores, backtest_product, end_of_records, origins
from tasks.jobs.close_rows import add_close, leave_out
from tasks.jobs.forecast_job import forecast_product
from tasks.jobs.group_rows import add_product_group
from tasks.jobs.job import Job, SharedInput, canonical, code_version, input_hash
from tasks.jobs.libraries import Libraries, libraries
from tasks.jobs.peers import Peers
from tasks.jobs.product_job import CACHED_RECORDS, ProductJob, records_of
from tasks.jobs.recall import assess_recall
from tasks.jobs.refusals import refuse_meaningless, refuse_unknown_parts
from tasks.jobs.request import ReplayOptions, Request, ReserveBacktestOptions, SparesOptions
from tasks.jobs.reserve_backtest import add_reserve_scores, backtest_reserve
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.spares import add_spares_totals, leave_out_of_spares, product_spares
from tasks.jobs.tuning import release_memory, tune_process
from tasks.jobs.warning_rows import add_warnings, findings_for
from tasks.settings import Settings
from tasks.store.run_tables import Identity, RunTables

_COMPUTE: dict[str, Callable[[ProductJob, Records, ResultTables], Iterator[date] | None]] = {
    "forecast": forecast_product,
    "recall": assess_recall,
    "backtest": backtest_product,
}
_INSTEAD: dict[type, Callable[[ProductJob, Records, ResultTables], Iterator[date] | None]] = {
    ReserveBacktestOptions: backtest_reserve,
    SparesOptions: product_spares,
}
"""These options ask for other work than is usual for their kind of run."""


@dataclass(frozen=True)
class ChunkResult:
    """The rows of some products, and their shares of the run's totals."""

    tables: dict[str, pa.Table]
    totals: dict[str, Any]
    input_errors: dict[str, str]
    """The message for each product whose input was at fault."""
    libraries: Libraries


def read_for(
    request: Request, settings: Settings, read: Callable[..., SourceData] = read_source
) -> SourceData:
    """Read the products asked for, and the others too if one of them may borrow from those.

    A flow passes its task as `read`, so that the task does nothing but read the database.
    """
    source = with_rules_checked(read(settings, request.as_of, request.selected), settings, read)
    settings = settings.in_groups(source.groups)
    borrowing = map(Peers(source.records, settings, request.as_of).are_needed_by, source.records)
    if not request.selected or not (
        request.kind == "backtest"
        or any(borrowing)
        or may_share_a_backlog(source.records, settings, request.as_of)
    ):
        return source
    try:
        every = read(settings.model_copy(update={"on_bad_rows": "set_aside"}), request.as_of)
    except UnreachableError:
        raise
    except InputError as error:  # A fault in another product must not stop this one.
        note = f"The other products could not be read, so nothing was learnt from them. {error}"
        return replace(source, notes=(*source.notes, (None, note)))
    others = {name: why for name, why in every.withheld.items() if name not in source.records}
    records = {**every.records, **source.records}
    return replace(source, records=records, withheld={**others, **source.withheld})


def prepare(request: Request, settings: Settings, source: SourceData) -> Job:
    """Fit what the products borrow from each other, and write all input as it will be stored."""
    tune_process()
    settings = settings.in_groups(source.groups)
    products = {name: source.records[name] for name in sorted(request.selected or source.records)}
    refuse_meaningless(request, settings, products)
    as_of, options = request.as_of, request.options
    if isinstance(options, ReplayOptions):
        of_postings = isinstance(options, ReserveBacktestOptions)
        as_of = end_of_records(source.records.values(), as_of, of_postings)
        days = {name: origins(records, options, as_of) for name, records in products.items()}
    else:
        days = {name: [as_of] for name in products}
    findings = findings_for(request, settings, source, as_of)
    inputs: dict[str | None, str] = {name: records.to_json() for name, records in products.items()}
    # A few products share their fleets with their jobs. Copies let go of them after this step.
    portfolio = {name: replace(records) for name, records in source.records.items()}
    if len(products) <= CACHED_RECORDS:
        portfolio |= {name: records_of(inputs[name]) for name in products}
    at_fault = {found.product for found in findings if found.withholds and found.product}
    peers_on = partial(
        Peers, portfolio, settings, withheld=source.withheld.keys(), at_fault=at_fault
    )
    found_on = partial(disruptions_on, source.records, settings)
    now = peers_on(as_of, has_later_rows=as_of != request.as_of, disruptions=found_on(as_of))
    totalled = products if request.kind == "forecast" else ()
    borrowed = {}
    for day in sorted({as_of}.union(*days.values())):
        peers = now if day == as_of else peers_on(day, disruptions=found_on(day))
        borrowed[day] = peers.priors_for(
            (n for n in days if day in days[n]), request.kind != "recall"
        )
    pooled = {name for priors in borrowed.values() for name in priors.pool_of}
    refuse_unknown_parts(request, [portfolio[name] for name in pooled | products.keys()])
    outsiders = now.notes_on_outsiders() if totalled else {}
    shared = SharedInput(
        borrowed=borrowed,
        set_aside=source.set_aside,
        notes=(*source.notes, *((n, outsiders[n]) for n in products if n in outsiders)),
        common_share=now.common_share(totalled),
        withheld={name: why for name, why in source.withheld.items() if name in products},
        ledger=source.known_ledger if totalled and not request.selected else (),
        repeats={name: repeats for name, repeats in source.repeats.items() if name in totalled},
        outside={name: paid for name, paid in source.outside_cover.items() if name in totalled},
        findings=tuple(
            found for found in findings if not found.product or found.product in products
        ),
        fellows={name: portfolio[name].to_json() for name in sorted(pooled - products.keys())},
    )
    inputs[None] = shared.to_json()
    identity = Identity(
        request.kind,
        as_of,
        settings.seed,
        _stored_settings(request, settings, pooled | products.keys()),
        code_version(),
        input_hash(inputs),
        all_products=not request.selected,
    )
    return replace(Job.of(identity, inputs), remarks=source.remarks)


def _stored_settings(request: Request, settings: Settings, products: Iterable[str]) -> str:
    """Return the settings that decide results. A product's are stored only where they differ."""
    defaults, differing = settings.as_stored(products)
    question = request.options and request.options.model_dump(mode="json")
    stored: dict[str, object] = {"defaults": defaults, "products": differing, "question": question}
    if settings.currency:
        stored["currency"] = settings.currency
    if settings.discount_rate and request.kind == "forecast":
        stored["discount_rate"] = settings.discount_rate
    if request.kind == "recall" and settings.is_given("horizon"):
        stored["horizon_given"] = True
    return canonical(stored)


def compute(jobs: Sequence[ProductJob]) -> ChunkResult:
    """Compute some products. This is pure, so it may be run again, anywhere.

    A fault in one product's input or numbers costs only that product its results. Any other error
    is a bug, and fails the run.
    """
    tune_process()
    rows, input_errors = ResultTables(), dict[str, str]()
    pool_by_pool = sorted(jobs, key=attrgetter("fellows.name"))
    for fellows, own in groupby(pool_by_pool, attrgetter("fellows")):
        # A pool's products replay each past date together, so only one date's model is held.
        for _ in groupby(heapq.merge(*(_compute_one(job, rows, input_errors) for job in own))):
            fellows.models.clear()
        fellows.models.clear()
    return ChunkResult(rows.tables(), rows.totals, input_errors, libraries())


def _compute_one(
    job: ProductJob, rows: ResultTables, input_errors: dict[str, str]
) -> Iterator[date]:
    """Add a product's rows. A backtest pauses before each past date, and yields that date."""
    of_product = ResultTables()
    try:
        if job.withheld:
            raise WithheldError(job.withheld)
        work = _INSTEAD.get(type(job.options), _COMPUTE[job.kind])
        records = job.read()
        yield from work(job, records, of_product) or ()
        records.memo.clear()  # The records stay cached, but their fleets and fits are large.
        release_memory(records)
    except (InputError, WithheldError, np.linalg.LinAlgError) as error:
        of_product, reason = ResultTables(), str(error)
        if isinstance(error, InputError):
            input_errors[job.product] = reason
        elif isinstance(error, np.linalg.LinAlgError):
            reason = f"Its numbers could not be computed: {reason}."
        status = {"product": job.product, "status": "withheld", "reason": reason}
        of_product.add("products", status)
        of_product.note(job.product, "withheld", reason.removeprefix(f"{job.product}: "))
        if isinstance(job.options, SparesOptions):
            leave_out_of_spares(of_product, job)
        elif job.kind == "forecast":
            leave_out(of_product, job, reason)
    except Exception as error:
        error.add_note(f"It came up in computing {job.product}.")
        raise
    if job.kind == "forecast":
        add_product_group(of_product, job, job.read())
    rows.absorb(of_product)


def assemble(job: Job, chunk_results: Iterable[ChunkResult]) -> RunTables:
    """Join the chunks and add the totals. Raises `InputError` if all input was at fault."""
    rows, input_errors, used = ResultTables(), dict[str, str](), libraries()
    shared = SharedInput.from_json(job.inputs[None])
    for product, message in shared.notes:
        rows.note(product, "note", message)
    if shared.set_aside:
        rows.add_each("set_aside_rows", map(asdict, shared.set_aside))
        rows.note(None, "note", _set_aside_note(len(shared.set_aside)))
    rows.add("inputs", {"product": list(job.inputs), "records": list(job.inputs.values())})
    for part in chunk_results:
        rows.extend(part.tables)
        rows.add_up(part.totals)
        input_errors |= part.input_errors
        used |= part.libraries
    rows.add_each("run_libraries", ({"library": name, "release": at} for name, at in sorted(used)))
    if input_errors and len(input_errors) == len(job.products):
        raise InputError(input_errors[min(input_errors)])
    add_warnings(rows, shared.findings, job.products[0].currency)
    levels = tuple(sorted(set(job.defaults.levels)))
    if isinstance(total := rows.totals.get("portfolio"), Total):
        _add_portfolio(rows, total, levels)
    if isinstance(asked := job.products[0].options, SparesOptions):
        add_spares_totals(rows, asked)
    elif job.identity.kind == "forecast":
        add_close(rows, levels, shared.ledger, job.products[0].currency, job.identity.all_products)
    if job.identity.replays_reserve:
        add_reserve_scores(rows, job.products[0].currency)
    elif job.identity.kind == "backtest":
        add_scores(rows)
    return RunTables(job.identity, rows.tables())


def _set_aside_note(rows: int) -> str:
    were, them = ("was", "it") if rows == 1 else ("were", "them")
    return (
        f"{plural(rows, 'row')} of the source could not be used, and {were} set aside. "
        f"`lifecore check --bad-rows` lists {them}."
    )


def _add_portfolio(rows: ResultTables, total: Total, levels: tuple[float, ...]) -> None:
    rows.add("portfolio", total.columns(levels))
    if len(days := total.first_days) > 1:
        message = (
            f"The portfolio's first period adds unlike spans: from {days[0]} for products known by "
            f"month, and from {days[-1]} for those known by day. Give a month's last day as "
            "--as-of to make them alike."
        )
        rows.note(None, "note", message)

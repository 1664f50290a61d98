"""The stages of every run: read, prepare, compute in chunks, assemble."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from lifecore.errors import InputError, WithheldError
from lifecore.portfolio.total import Total
from lifecore.records.product import Records
from lifecore.records.wording import plural
from tasks.intake.database.source import read_source
from tasks.intake.database.source_data import SourceData
from tasks.jobs.backtest import add_scores, backtest_product, end_of_records, origins
from tasks.jobs.close_rows import add_company, add_left_out
from tasks.jobs.forecast_job import forecast_product
from tasks.jobs.job import Job, SharedInput, canonical, code_version, input_hash
from tasks.jobs.libraries import Libraries, libraries
from tasks.jobs.peers import Peers
from tasks.jobs.product_job import ProductJob
from tasks.jobs.recall import assess_recall
from tasks.jobs.refusals import refuse_meaningless
from tasks.jobs.request import BacktestOptions, Request
from tasks.jobs.result_tables import Draws, ResultTables
from tasks.jobs.tuning import tune_process
from tasks.settings import ProductSettings, Settings
from tasks.store.run_tables import Identity, RunTables

_COMPUTE: dict[str, Callable[[ProductJob, Records, ResultTables], None]] = {
    "forecast": forecast_product,
    "recall": assess_recall,
    "backtest": backtest_product,
}
_MOST_FLEETS_KEPT = 100


@dataclass(frozen=True)
class ChunkResult:
    tables: dict[str, pa.Table]
    totals: dict[str, Draws]
    input_errors: dict[str, str]
    """By product."""
    libraries: Libraries


def read_for(request: Request, settings: Settings) -> SourceData:
    """The products asked for; and the others too, if one of them may have to learn from those."""
    source = read_source(settings, request.as_of, request.selected)
    learning = map(Peers(source.records, settings, request.as_of).are_needed_by, source.records)
    if request.selected and (request.kind == "backtest" or any(learning)):
        with suppress(InputError):
            lenient = settings.model_copy(update={"on_bad_rows": "set_aside"})
            every = read_source(lenient, request.as_of)
            others = {n: why for n, why in every.withheld.items() if n not in source.records}
            records = {**every.records, **source.records}
            return replace(source, records=records, withheld={**others, **source.withheld})
    return source


def prepare(request: Request, settings: Settings, source: SourceData) -> Job:
    tune_process()
    products = {name: source.records[name] for name in sorted(request.selected or source.records)}
    refuse_meaningless(request, settings, products)
    as_of, options = request.as_of, request.options
    if isinstance(options, BacktestOptions):
        as_of = end_of_records(source.records.values(), as_of)
        days = {name: origins(one, options, as_of) for name, one in products.items()}
    else:
        days = {name: [as_of] for name in products}
    peers = partial(Peers, source.records, settings, silent=source.withheld.keys())
    now = peers(as_of, cut=as_of != request.as_of)
    lessons = {
        day: (now if day == as_of else peers(day)).lessons(n for n in days if day in days[n])
        for day in sorted(set().union(*days.values()))
    }
    totalled = products if request.kind == "forecast" else ()
    share = now.common_share(totalled)
    withheld = {name: why for name, why in source.withheld.items() if name in products}
    repeats = {name: own for name, own in source.repeats.items() if name in totalled}
    ledger = source.known_ledger if totalled and not request.selected else ()
    shared = SharedInput(lessons, source.set_aside, source.notes, share, withheld, ledger, repeats)
    inputs: dict[str | None, str] = {name: one.to_json() for name, one in products.items()}
    inputs[None] = shared.to_json()

    defaults = settings.model_dump(mode="json", include=set(ProductSettings.model_fields))
    own = {name: settings.for_product(name).model_dump(mode="json") for name in settings.products}
    stored: dict[str, object] = {
        "defaults": defaults,
        "products": {
            name: {key: value for key, value in own[name].items() if value != defaults[key]}
            for name in own.keys() & products.keys()
        },
        "question": options and options.model_dump(mode="json"),
    }
    if settings.currency:
        stored["currency"] = settings.currency
    if request.kind == "recall" and settings.is_given("horizon"):
        stored["horizon_given"] = True
    identity = Identity(
        request.kind,
        as_of,
        settings.seed,
        canonical(stored),
        code_version(),
        input_hash(inputs),
        all_products=not request.selected,
    )
    job = Job.of(identity, inputs)
    kept = now.largest(_MOST_FLEETS_KEPT)
    jobs = (replace(one, built=kept.get(one.product)) for one in job.products)
    return replace(job, products=tuple(jobs), remarks=source.remarks)


def compute(jobs: Sequence[ProductJob]) -> ChunkResult:
    """Pure, so it may be run again, anywhere.

    A fault in one product's input or numbers costs only that product its results. Any other error
    is a bug, and fails the run.
    """
    tune_process()
    rows, input_errors = ResultTables(), {}
    for job in jobs:
        own = ResultTables()
        try:
            if job.withheld:
                raise WithheldError(job.withheld)
            _COMPUTE[job.kind](job, Records.from_json(job.records), own)
        except (InputError, WithheldError, np.linalg.LinAlgError) as error:
            own, reason = ResultTables(), str(error)
            if isinstance(error, InputError):
                input_errors[job.product] = reason
            elif isinstance(error, np.linalg.LinAlgError):
                reason = f"Its numbers could not be computed: {reason}."
            own.add("products", {"product": job.product, "status": "withheld", "reason": reason})
            own.note(job.product, "withheld", reason.removeprefix(f"{job.product}: "))
            if job.kind == "forecast":
                add_left_out(own, job, reason)
        except Exception as error:
            error.add_note(f"It came up in computing {job.product}.")
            raise
        rows.absorb(own)
    return ChunkResult(rows.tables(), rows.totals, input_errors, libraries())


def assemble(job: Job, chunk_results: Iterable[ChunkResult]) -> RunTables:
    """Raises `InputError` if the input of every product was at fault."""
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
    rows.add_each(
        "run_libraries", ({"library": name, "release": own} for name, own in sorted(used))
    )
    if input_errors and len(input_errors) == len(job.products):
        raise InputError(input_errors[min(input_errors)])
    levels = tuple(sorted(set(job.defaults.levels)))
    if isinstance(total := rows.totals.get("portfolio"), Total):
        _add_portfolio(rows, total, levels)
    if job.identity.kind == "forecast":
        add_company(rows, levels, shared.ledger, job.products[0].currency)
    if job.identity.kind == "backtest":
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

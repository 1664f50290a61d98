"""The stages of every run: read, prepare, compute in batches, assemble."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import pyarrow as pa

from lifecore.calendar import Calendar
from lifecore.errors import InputError
from lifecore.records import Records
from tasks.intake.source import read_source
from tasks.intake.source_data import SourceData
from tasks.jobs.backtest import add_scores, backtest_product, end_of_records, origins
from tasks.jobs.job import Context, Job, canonical, code_version, input_hash
from tasks.jobs.monthly import forecast_product
from tasks.jobs.peers import has_few_failures, learn_priors
from tasks.jobs.portfolio import Total, add_up
from tasks.jobs.recall import assess_recall
from tasks.jobs.refusals import refuse_meaningless
from tasks.jobs.request import BacktestQuestion, Request
from tasks.jobs.rows import Rows
from tasks.jobs.work import Work
from tasks.settings import ProductSettings, Settings
from tasks.store.draft import Draft, Identity

_COMPUTE: dict[str, Callable[[Work, Records, Rows], Total | None]] = {
    "forecast": forecast_product,
    "recall": assess_recall,
    "backtest": backtest_product,
}


@dataclass(frozen=True)
class Partial:
    tables: dict[str, pa.Table]
    total: Total | None


def read_for(request: Request, settings: Settings) -> SourceData:
    """The products asked for; and the others too, if one of them may have to learn from those."""
    source = read_source(settings, request.as_of, request.selected)
    learning = request.kind == "backtest" or any(
        has_few_failures(records, request.as_of) for records in source.records.values()
    )
    if request.selected and learning:
        with suppress(InputError):
            lenient = settings.model_copy(update={"on_bad_rows": "set_aside"})
            others = read_source(lenient, request.as_of).records
            return replace(source, records={**others, **source.records})
    return source


def prepare(request: Request, settings: Settings, source: SourceData) -> Job:
    products = {name: source.records[name] for name in sorted(request.selected or source.records)}
    refuse_meaningless(request, settings, products)
    as_of, question = request.as_of, request.question
    if isinstance(question, BacktestQuestion):
        as_of = end_of_records(source.records.values(), as_of)
        pairs = [(one, day) for one in products.values() for day in origins(one, question, as_of)]
    else:
        pairs = [(one, as_of) for one in products.values()]
    dates = (day for records, day in pairs if has_few_failures(records, day))
    context = Context(learn_priors(source.records, settings, dates), source.set_aside, source.notes)
    inputs: dict[str | None, str] = {name: one.to_json() for name, one in products.items()}
    inputs[None] = context.to_json()

    defaults = settings.model_dump(mode="json", include=set(ProductSettings.model_fields))
    own = {name: settings.for_product(name).model_dump(mode="json") for name in settings.products}
    stored = {
        "defaults": defaults,
        "products": {
            name: {key: value for key, value in own[name].items() if value != defaults[key]}
            for name in own.keys() & products.keys()
        },
        "question": question and question.model_dump(mode="json"),
    }
    identity = Identity(
        request.kind,
        as_of,
        settings.seed,
        canonical(stored),
        code_version(),
        input_hash(inputs),
        all_products=not request.selected,
    )
    return Job.of(identity, inputs)


def compute(batch: Sequence[Work]) -> Partial:
    """Pure, so a batch may be run again, anywhere."""
    rows, total = Rows(), None
    for work in batch:
        own = Rows()
        try:
            total = add_up(total, _COMPUTE[work.kind](work, Records.from_json(work.records), own))
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            # One product's numerical trouble must not cost the others their forecast.
            own, reason = Rows(), f"Its computation failed: {type(error).__name__}: {error}"
            own.add("products", {"product": work.product, "status": "withheld", "reason": reason})
            own.note(work.product, "withheld", reason)
        rows.absorb(own)
    return Partial(rows.tables(), total)


def assemble(job: Job, partials: Iterable[Partial]) -> Draft:
    rows, total = Rows(), None
    context = Context.from_json(job.inputs[None])
    for product, message in context.notes:
        rows.note(product, "note", message)
    if context.set_aside:
        rows.add_each("set_aside_rows", map(asdict, context.set_aside))
        rows.note(None, "note", f"{len(context.set_aside):,} bad source rows were set aside.")
    rows.add("inputs", {"product": list(job.inputs), "records": list(job.inputs.values())})
    for partial in partials:
        rows.extend(partial.tables)
        total = add_up(total, partial.total)
    if total:
        total.add_to(rows, Calendar(job.identity.as_of), tuple(sorted(set(job.defaults.levels))))
    if job.identity.kind == "backtest":
        add_scores(rows)
    return Draft(job.identity, rows.tables())


def recompute(identity: Identity, inputs: pa.Table) -> Draft:
    """A stored run again, from its stored input and settings."""
    stored = dict(zip(inputs["product"].to_pylist(), inputs["records"].to_pylist(), strict=True))
    job = Job.of(identity, stored)
    return assemble(job, (compute([work]) for work in job.work))

"""A run before it is computed: its identity, and its input in the form in which it is stored."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import lifecore
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.portfolio.prior import as_prior
from lifecore.records import stored_form
from tasks.intake.database.source_data import SetAsideRow
from tasks.intake.ledger import Entry
from tasks.jobs.product_job import BorrowedPriors, ProductJob
from tasks.jobs.request import BacktestOptions, RecallOptions, ReserveOptions, RunOptions
from tasks.settings import ProductSettings
from tasks.store.run_tables import Identity

_OPTIONS: dict[str, type[RunOptions]] = {
    "forecast": ReserveOptions,
    "recall": RecallOptions,
    "backtest": BacktestOptions,
}


@dataclass(frozen=True)
class SharedInput:
    """The input that belongs to no one product. It is stored with a null product."""

    lessons: dict[date, BorrowedPriors]
    set_aside: tuple[SetAsideRow, ...]
    notes: tuple[tuple[str | None, str], ...]
    common_share: float = 0.0
    withheld: Mapping[str, str] = field(default_factory=dict)
    """The products that lost too much to bad rows, each with the reason."""
    ledger: tuple[Entry, ...] = ()
    repeats: Mapping[str, tuple[int, float]] = field(default_factory=dict)

    def to_json(self) -> str:
        lessons = {
            str(day): {
                "portfolio": one.portfolio and _stored(one.portfolio.reference_curves),
                "predecessors": {name: _stored(own) for name, own in one.predecessors.items()},
            }
            for day, one in self.lessons.items()
            if one != BorrowedPriors()
        }
        content = {
            "lessons": lessons,
            "common_share": self.common_share,
            "set_aside": [asdict(row) for row in self.set_aside],
            "notes": self.notes,
        }
        ledger = [asdict(entry) for entry in self.ledger]
        optional = {"withheld": self.withheld, "ledger": ledger, "repeats": self.repeats}
        content |= {name: value for name, value in optional.items() if value}
        return canonical({"format": stored_form.FORMAT, **content})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Earlier releases stored `priors`: a rate and a slope for each date."""
        stored = stored_form.load(text)
        lessons = {
            day: BorrowedPriors(Prior(**one)) for day, one in stored.get("priors", {}).items()
        }
        for day, one in stored.get("lessons", {}).items():
            lessons[day] = BorrowedPriors(
                one["portfolio"] and as_prior(ReferenceCurves.from_dict(one["portfolio"])),
                {name: ReferenceCurves.from_dict(own) for name, own in one["predecessors"].items()},
            )
        return cls(
            {date.fromisoformat(day): one for day, one in lessons.items()},
            tuple(SetAsideRow(**row) for row in stored["set_aside"]),
            tuple(map(tuple, stored["notes"])),
            stored.get("common_share", 0.0),
            stored.get("withheld", {}),
            tuple(Entry(**entry) for entry in stored.get("ledger", ())),
            {name: tuple(own) for name, own in stored.get("repeats", {}).items()},
        )


def _stored(found: ReferenceCurves | None) -> Any:
    """Rounded, so that the last digits of a fit do not make a new run of the same input."""
    text = json.dumps(found and asdict(found))
    return json.loads(text, parse_float=lambda digits: round(float(digits), 6))


@dataclass(frozen=True)
class Job:
    identity: Identity
    inputs: dict[str | None, str]
    defaults: ProductSettings
    products: tuple[ProductJob, ...]
    remarks: Sequence[str] = ()
    """On the source. They are shown, and not stored."""

    @classmethod
    def of(cls, identity: Identity, inputs: dict[str | None, str]) -> Self:
        """A fresh run and a recomputed one both start here, from what is stored."""
        stored = json.loads(identity.settings)
        question = stored["question"]
        options = None if question is None else _OPTIONS[identity.kind](**question)
        defaults = ProductSettings(**stored["defaults"])
        own = {k: ProductSettings(**stored["defaults"] | v) for k, v in stored["products"].items()}
        shared = SharedInput.from_json(inputs[None])
        products = tuple(
            ProductJob(
                identity.kind,
                product,
                records,
                own.get(product, defaults),
                identity.as_of,
                identity.seed,
                options,
                shared.lessons,
                defaults.replicates,
                shared.common_share,
                shared.withheld.get(product),
                stored.get("currency"),
                stored.get("horizon_given", False),
                len(inputs) - 1,
                shared.repeats.get(product),
            )
            for product, records in inputs.items()
            if product is not None
        )
        return cls(identity, inputs, defaults, products)


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def input_hash(inputs: dict[str | None, str]) -> str:
    digest = hashlib.sha256()
    for text in inputs.values():
        digest.update(hashlib.sha256(text.encode()).digest())
    return digest.hexdigest()


@cache
def code_version() -> str:
    """The release, and a digest of the code that computes results."""
    digest = hashlib.sha256()
    for folder in (Path(lifecore.__file__).parent, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('lifecore')}+{digest.hexdigest()[:12]}"

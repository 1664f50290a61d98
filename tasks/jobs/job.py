"""A run before it is computed: its identity, and its input in the form in which it is stored."""

import hashlib
import json
from collections import defaultdict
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
from lifecore.groups.pools import Pool
from lifecore.portfolio.prior import as_prior
from lifecore.records import stored_form
from lifecore.records.finding import Finding
from lifecore.reserving.postings import ClaimTally
from tasks.intake.database.source_data import SetAsideRow
from tasks.intake.ledger import Entry
from tasks.jobs.disruptions import from_stored, to_stored
from tasks.jobs.product_job import BorrowedPriors, Fellows, ProductJob
from tasks.jobs.request import (
    BacktestOptions,
    RecallOptions,
    ReserveBacktestOptions,
    ReserveOptions,
    RunOptions,
    SparesOptions,
)
from tasks.settings import ProductSettings
from tasks.store.run_tables import Identity

_OPTIONAL = ("part", "other_covers", "usual_cost")
_OPTIONS: dict[str, type[RunOptions]] = {
    "forecast": ReserveOptions,
    "recall": RecallOptions,
    "backtest": BacktestOptions,
}


@dataclass(frozen=True)
class SharedInput:
    """The input that belongs to no one product. It is stored with a null product."""

    borrowed: dict[date, BorrowedPriors]
    set_aside: tuple[SetAsideRow, ...]
    notes: tuple[tuple[str | None, str], ...]
    common_share: float = 0.0
    withheld: Mapping[str, str] = field(default_factory=dict)
    """The products that lost too much to bad rows, each with the reason."""
    ledger: tuple[Entry, ...] = ()
    repeats: Mapping[str, ClaimTally] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    fellows: Mapping[str, str] = field(default_factory=dict)
    """The records of products that were not asked for, but share a model with one that was."""
    outside: Mapping[str, ClaimTally] = field(default_factory=dict)
    """By product, the claims that were paid outside cover."""

    def to_json(self) -> str:
        lessons = {
            str(day): {
                "portfolio": priors.portfolio and _stored(priors.portfolio.reference_curves),
                "predecessors": {name: _stored(c) for name, c in priors.predecessors.items()},
                "disruptions": {name: to_stored(d) for name, d in priors.disruptions.items()},
            }
            | ({"pools": list(map(asdict, priors.pools))} if priors.pools else {})
            for day, priors in self.borrowed.items()
            if priors != BorrowedPriors()
        }
        content = {
            "lessons": lessons,
            "common_share": self.common_share,
            "set_aside": [asdict(row) for row in self.set_aside],
            "notes": self.notes,
        }
        ledger = [asdict(entry) for entry in self.ledger]
        optional = {"withheld": self.withheld, "ledger": ledger, "repeats": self.repeats}
        optional["findings"] = [asdict(finding) for finding in self.findings]
        optional |= {"fellows": self.fellows, "outside": self.outside}
        content |= {name: value for name, value in optional.items() if value}
        return canonical({"format": stored_form.FORMAT, **content})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read the text of any release. In the first, `priors` held a rate and slope by date."""
        stored = stored_form.load(text)
        borrowed = {day: BorrowedPriors(Prior(**p)) for day, p in stored.get("priors", {}).items()}
        for day, priors in stored.get("lessons", {}).items():
            borrowed[day] = BorrowedPriors(
                priors["portfolio"] and as_prior(ReferenceCurves.from_dict(priors["portfolio"])),
                {name: ReferenceCurves.from_dict(c) for name, c in priors["predecessors"].items()},
                {name: from_stored(d) for name, d in priors.get("disruptions", {}).items()},
                tuple(
                    Pool(pool["name"], tuple(pool["products"]), pool["is_group"])
                    for pool in priors.get("pools", ())
                ),
            )
        # Older input lacks the number of unpriced repeats: all if they cost nothing, or else none.
        repeats = {name: [*r, 0 if r[1] else r[0]] for name, r in stored.get("repeats", {}).items()}
        return cls(
            {date.fromisoformat(day): priors for day, priors in borrowed.items()},
            tuple(SetAsideRow(**row) for row in stored["set_aside"]),
            tuple(map(tuple, stored["notes"])),
            stored.get("common_share", 0.0),
            stored.get("withheld", {}),
            tuple(Entry(**entry) for entry in stored.get("ledger", ())),
            {name: (r[0], r[1], r[2]) for name, r in repeats.items()},
            tuple(Finding(**finding) for finding in stored.get("findings", ())),
            stored.get("fellows", {}),
            {name: tuple(paid) for name, paid in stored.get("outside", {}).items()},
        )


def _stored(curves: ReferenceCurves | None) -> Any:
    """Round the curves, so that the last digits of a fit do not make a new run of equal input."""
    text = json.dumps(curves and asdict(curves, dict_factory=_without_unused))
    return json.loads(text, parse_float=lambda digits: round(float(digits), 6))


def _without_unused(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, value in fields if value or name not in _OPTIONAL}


@dataclass(frozen=True)
class Job:
    identity: Identity
    inputs: dict[str | None, str]
    defaults: ProductSettings
    products: tuple[ProductJob, ...]
    remarks: Sequence[str] = ()
    """Remarks on the source, which are shown but not stored."""

    @classmethod
    def of(cls, identity: Identity, inputs: dict[str | None, str]) -> Self:
        """Build the jobs from the stored form, for a fresh run and a recomputed one alike."""
        stored = json.loads(identity.settings)
        question = stored["question"]
        asked = ReserveBacktestOptions if identity.replays_reserve else _OPTIONS[identity.kind]
        asked = SparesOptions if "spares" in (question or ()) else asked
        options = None if question is None else asked(**question)
        defaults = ProductSettings(**stored["defaults"])
        differing = {
            product: ProductSettings(**stored["defaults"] | changed)
            for product, changed in stored["products"].items()
        }
        shared = SharedInput.from_json(inputs[None])
        # Of several findings that withhold a product, the first gives the reason.
        faults = {one.product: one.message for one in shared.findings[::-1] if one.withholds}
        texts = {name: text for name, text in inputs.items() if name} | dict(shared.fellows)
        every = {name: (text, differing.get(name, defaults)) for name, text in texts.items()}
        fellows = _fellows(shared.borrowed, every)
        products = tuple(
            ProductJob(
                kind=identity.kind,
                product=product,
                records=records,
                settings=differing.get(product, defaults),
                as_of=identity.as_of,
                seed=identity.seed,
                options=options,
                borrowed=shared.borrowed,
                portfolio_draws=defaults.replicates,
                common_share=shared.common_share,
                withheld=shared.withheld.get(product),
                fault=faults.get(product),
                currency=stored.get("currency"),
                horizon_given=stored.get("horizon_given", False),
                products_in_run=len(inputs) - 1,
                repeats=shared.repeats.get(product, (0, 0.0, 0)),
                outside_cover=shared.outside.get(product, (0, 0.0, 0)),
                discount_rate=stored.get("discount_rate", 0.0),
                fellows=fellows.get(product) or Fellows(),
            )
            for product, records in inputs.items()
            if product is not None
        )
        return cls(identity, inputs, defaults, products)


def _fellows(
    borrowed: Mapping[date, BorrowedPriors], inputs: Mapping[str, tuple[str, ProductSettings]]
) -> dict[str, Fellows]:
    """Gather the products by the last pool that each was in. A backtest has pools on many dates."""
    pools = [pool for day in sorted(borrowed) for pool in borrowed[day].pools]
    last = {name: str(pool) for pool in pools for name in pool.products}
    needed: dict[str, set[str]] = defaultdict(set)
    for pool in pools:
        for label in {last[name] for name in pool.products}:
            needed[label].update(pool.products)
    fellows = {label: Fellows(label, {n: inputs[n] for n in needed[label]}) for label in needed}
    return {name: fellows[label] for name, label in last.items()}


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def input_hash(inputs: dict[str | None, str]) -> str:
    digest = hashlib.sha256()
    for text in inputs.values():
        digest.update(hashlib.sha256(text.encode()).digest())
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Return the release, with a digest of the code that computes results."""
    digest = hashlib.sha256()
    for folder in (Path(lifecore.__file__).parent, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('lifecore')}+{digest.hexdigest()[:12]}"

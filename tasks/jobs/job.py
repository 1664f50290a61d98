"""A run before it is computed: its identity, and its input in the form in which it is stored."""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import lifecore
from lifecore.adaptive.prior import Prior
from lifecore.records import stored_form
from tasks.intake.database.source_data import SetAsideRow
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import BacktestOptions, RecallOptions
from tasks.settings import ProductSettings
from tasks.store.run_tables import Identity

_OPTIONS: dict[str, type[RecallOptions | BacktestOptions]] = {
    "recall": RecallOptions,
    "backtest": BacktestOptions,
}
_LEARNT = ("log_rate", "log_rate_spread", "slope", "slope_spread")


@dataclass(frozen=True)
class SharedInput:
    """The input that belongs to no one product. It is stored with a null product."""

    priors: dict[date, Prior]
    set_aside: tuple[SetAsideRow, ...]
    notes: tuple[tuple[str | None, str], ...]

    def to_json(self) -> str:
        priors = {
            str(day): {name: float(f"{getattr(prior, name):.9g}") for name in _LEARNT}
            for day, prior in self.priors.items()
        }
        set_aside = [asdict(row) for row in self.set_aside]
        content = {"priors": priors, "set_aside": set_aside, "notes": self.notes}
        return canonical({"format": stored_form.FORMAT, **content})

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = stored_form.load(text)
        return cls(
            {date.fromisoformat(day): Prior(**learnt) for day, learnt in stored["priors"].items()},
            tuple(SetAsideRow(**row) for row in stored["set_aside"]),
            tuple(map(tuple, stored["notes"])),
        )


@dataclass(frozen=True)
class Job:
    identity: Identity
    inputs: dict[str | None, str]
    defaults: ProductSettings
    products: tuple[ProductJob, ...]

    @classmethod
    def of(cls, identity: Identity, inputs: dict[str | None, str]) -> Self:
        """A fresh run and a recomputed one both start here, from what is stored."""
        stored = json.loads(identity.settings)
        kind = _OPTIONS.get(identity.kind)
        options = kind(**stored["question"]) if kind else None
        defaults = ProductSettings(**stored["defaults"])
        own = {k: ProductSettings(**stored["defaults"] | v) for k, v in stored["products"].items()}
        priors = SharedInput.from_json(inputs[None]).priors
        products = tuple(
            ProductJob(
                identity.kind,
                product,
                records,
                own.get(product, defaults),
                identity.as_of,
                identity.seed,
                options,
                priors,
                defaults.replicates,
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

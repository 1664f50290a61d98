"""Which part a product's next claim will be on, judged by its own claims and those of its pool.

1. A part that several products have claimed is *common*. One that a single product has claimed may
   be that product's *own*. If it were common, all d of its claims would have fallen on a product
   with the share f of the pool's claims only with the chance f^(d − 1).
2. A product's shares of the common parts, and of all its own together, are Dirichlet round the
   pool's shares. Those count for as many claims as the products' likeness supports. This is the
   hierarchical Dirichlet model, with the pool's shares fitted by a fixed point.
3. Its own parts share theirs by their claims. So does a *new* part, one that it has not claimed
   yet, which counts for as many claims as a product has own parts with only one.

A product without a pool has only own parts, so only the last step applies.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Floats, Ints, Memo, total_by
from lifecore.streams import RandomStreams

_WORTHS = np.geomspace(0.1, 3_000, 16)  # The pool's shares may count for so many claims.
_ROUNDS = 20
_NEARLY_SURE = 0.95


def claims_by_product(product: Ints, part: Ints, counts: Floats | Ints, products: int) -> Floats:
    """Tally claims as products × parts."""
    parts = part.max(initial=-1) + 1
    return total_by(product * parts + part, counts, products * parts).reshape(products, parts)


def chances_of_being_common(claims: Floats) -> Floats:
    """Return for each part the chance that other products use it too, from products × parts.

    Before its own claims, a part has the chance that the pool's other rare parts show. Those with
    one claim show nothing.
    """
    if len(claims) == 1 or not claims.size:
        return np.zeros(claims.shape[1])
    repeats, on_several = (claims.sum(axis=0) - 1).clip(0), np.count_nonzero(claims, axis=0) > 1
    of_products = claims.sum(axis=1) / (claims.sum() + TINY)
    if_common = of_products[claims.argmax(axis=0)] ** repeats
    rarity, usual = (repeats > 0) / np.maximum(repeats, 1), 0.5
    for _ in range(_ROUNDS):
        chances = np.where(on_several, 1, usual * if_common / (usual * if_common + 1 - usual))
        usual = (rarity @ chances + 0.5) / (rarity.sum() + 1)
    return np.where(np.maximum(chances, 1 - chances) > _NEARLY_SURE, chances.round(), chances)


@dataclass(frozen=True)
class PartMix:
    """The shares of parts in some kind of claim, for each product of a pool.

    A *class* is a common part, or last of all a product's own parts together.
    """

    common: Ints
    """The parts that may be common."""
    of_classes: Floats
    """The claims, as products × classes."""
    of_own: Floats
    """The claims on own parts, as products × parts."""
    evidence: Floats
    """What each class counts for in the pool's shares. Those are Dirichlet with these numbers."""
    worth: float
    """The number of claims that the pool's shares count for in each product."""
    of_new: float
    """The number of claims that a new part counts for among a product's own."""
    _drawn: Memo = field(default_factory=Memo, repr=False)

    @classmethod
    def fit(cls, claims: Floats, chances: Floats) -> Self:
        """Take the claims as products × parts, and each part's chance of being common."""
        common, own = np.flatnonzero(chances), claims * (1 - chances)
        classes = np.column_stack([claims[:, common] * chances[common], own.sum(axis=1)])
        worth = 1.0
        if np.count_nonzero(classes.sum(axis=0)) > 1:
            fits = special.softmax([_pool_shares(classes, one)[1] for one in _WORTHS])
            worth = float(np.exp(fits @ np.log(_WORTHS)))
        telling = own.sum(axis=1) > 1
        of_new = np.sum((own * (claims == 1))[telling]) / max(telling.sum(), 1)
        return cls(common, classes, own, _pool_shares(classes, worth)[0], worth, float(of_new))

    def parts_of(self, product: int) -> Ints:
        """Return the parts that a product may claim. Its shares have a last row for new ones."""
        return np.union1d(self.common, np.flatnonzero(self.of_own[product]))

    def mean(self, product: int) -> Floats:
        """Return a product's expected shares."""
        classes = self.worth * self.evidence / self.evidence.sum() + self.of_classes[product]
        return self._by_part(product, classes[:, None], self._own(product)[:, None])[:, 0]

    def draw(
        self, product: int, draws: int, of_pool: RandomStreams, rng: np.random.Generator
    ) -> Floats:
        """Draw a product's shares, as parts × draws. All products meet the same of the pool's."""

        def pools() -> Floats:
            weights = _gammas(self.evidence[:, None], draws, of_pool("mix", *self.evidence))
            return np.asarray(weights / weights.sum(axis=0))

        shapes = self.worth * self._drawn.once(draws, pools) + self.of_classes[product][:, None]
        own = _gammas(self._own(product)[:, None], draws, rng)
        return self._by_part(product, _gammas(shapes, draws, rng), own)

    def _own(self, product: int) -> Floats:
        """Return the claims that each of a product's parts counts for as its own, then new ones."""
        own = self.of_own[product, self.parts_of(product)]
        return np.append(own, self.of_new if own.any() else 1.0)

    def _by_part(self, product: int, classes: Floats, own: Floats) -> Floats:
        """Turn the weights of the classes, and those within the last, into shares of parts."""
        shares = classes[-1] * (own / own.sum(axis=0))
        shares[np.searchsorted(self.parts_of(product), self.common)] += classes[:-1]
        return np.asarray(shares / classes.sum(axis=0))


def _pool_shares(claims: Floats, worth: float) -> tuple[Floats, float]:
    """Return the evidence for each class, and the log of the marginal likelihood of this `worth`.

    Where products differ much, each one's many claims on a part count for little more than one.
    """
    product, kind = np.nonzero(claims)
    counts, evidence = claims[product, kind], claims.sum(axis=0)
    for _ in range(_ROUNDS):
        prior = worth * evidence[kind] / evidence.sum()
        counted = prior * (special.digamma(prior + counts) - special.digamma(prior))
        evidence = total_by(kind, np.minimum(counted, counts), evidence.size)
    seen = evidence[evidence > 0]
    fit = np.sum(special.gammaln(prior + counts) - special.gammaln(prior))
    fit -= np.sum(special.gammaln(worth + claims.sum(axis=1)) - special.gammaln(worth))
    # The pool's shares are integrated out as if their likelihood were that of the evidence.
    fit += special.gammaln(seen).sum() - special.gammaln(seen.sum())
    return evidence, float(fit - seen @ np.log(seen / seen.sum()))


def _gammas(shapes: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Draw the weights of a Dirichlet. A weight is 0 only if its shape is."""
    drawn = np.zeros((len(shapes), draws))
    some = np.asarray(shapes.any(axis=1))
    if some.sum() == 1:
        return np.asarray(drawn + some[:, None])
    drawn[some] = rng.standard_gamma(shapes[some], (some.sum(), draws)) + TINY * shapes[some]
    return drawn

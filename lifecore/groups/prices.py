"""What a claim on each product of a pool costs, beside a like claim on the others."""

from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.arrays import TINY, Floats, Ints, total_by
from lifecore.costs.invoices import Invoices
from lifecore.costs.model import Claims, CostModel, cap_on_ratios
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.modes import mode_groups
from lifecore.groups.shrinkage import Ratios

_USUAL_SPREAD = 0.3
_USUAL_VARIANCE, _PRIOR_CLAIMS = 0.5, 2.0  # Of a claim's cost over its mean, until claims show it.
_LEAST_COST = 0.01  # A cost of 0 has no log, so it counts as this share of its mean.
_ROUNDS = 3


def price_ratios(cover: Fleet, member: Ints, products: int) -> Ratios:
    """Return each product's prices over those of the pool's average claim.

    `member` is that of each cohort. A rough first fit goes by each mode's mean cost. The second
    goes by the cost model, so that a product is not taken for cheap because its claims are old.
    """
    count = Invoices.of(cover).priced
    rows, modes = np.flatnonzero(count), [frozenset(one) for one in mode_groups(cover.failures)]
    count, cost = count[rows], cover.whole_costs[rows]
    if not np.any(cost > 0):
        return Ratios(np.ones(products), np.zeros(products))
    claims, of_claim = Claims.on_record(cover, modes, rows), member[cover.failures.cohort[rows]]
    ratios = Ratios(np.ones(products), np.zeros(products))
    for _ in range(_ROUNDS):
        prices = _mean_of_its_mode(claims.mode, count * cost / ratios.means[of_claim], count)
        ratios = _refitted(ratios, cost / (prices + TINY), count * (prices > 0), of_claim)
    model = CostModel.fit(at_pool_prices(cover, ratios.means[member]), modes)
    assert model is not None
    prices = model.prices(claims)
    return _refitted(ratios, cost / (prices + TINY), count * (prices > 0), of_claim)


def at_pool_prices(cover: Fleet, ratio_of_cohort: Floats) -> Fleet:
    """Restate each claim's cost as that of a like claim on the pool's average product.

    What a huge claim costs beyond the cap stays as it is. Else one on a cheap product would be
    charged to the dear ones many times over.
    """
    claims, count = cover.failures, Invoices.of(cover).priced
    ratio, mode = ratio_of_cohort[claims.cohort], claims.numbered_modes[0]
    cost = claims.cost / ratio
    if not np.any(cost[count > 0] > 0):
        return cover
    usual = _mean_of_its_mode(mode, count * np.nan_to_num(cost), count)
    usual = np.where(usual > 0, usual, np.inf)
    capped = np.minimum(cost, usual * cap_on_ratios((cost / usual)[count > 0], count[count > 0]))
    return replace(cover, failures=replace(claims, cost=capped + (cost - capped) * ratio))


def _mean_of_its_mode(mode: Ints, paid: Floats, count: Floats) -> Floats:
    """Return for each row of claims the mean cost of a claim in its failure mode."""
    return (total_by(mode, paid, 0) / (total_by(mode, count, 0) + TINY))[mode]


def _refitted(before: Ratios, costs: Floats, count: Floats, member: Ints) -> Ratios:
    """Fit the ratios to `costs`, each over that of a like claim of the pool.

    The mean of n claims whose variance is φ times their squared mean is taken as a gamma of the
    shape n/φ. A huge claim is capped, as in the cost model, so that it marks no product as dear.
    """
    products, usual = before.means.size, before.means[member]
    costs = usual * (costs / usual).clip(_LEAST_COST, cap_on_ratios(costs / usual, count))
    claims = total_by(member, count, products)
    means = (total_by(member, count * costs, products) + TINY) / (claims + TINY)
    # Each product's mean is fitted to its own claims, so two of them show the scatter of one.
    free = np.maximum(claims - 1, 0).sum()
    squares = count @ (costs / means[member] - 1) ** 2
    variance = (squares + _PRIOR_CLAIMS * _USUAL_VARIANCE) / (free + _PRIOR_CLAIMS)
    shape = np.maximum(claims / variance, 1.0)
    logs = np.log(means * shape) - special.digamma(shape)
    precisions = claims / variance / (shape * special.polygamma(1, shape))
    fitted = Ratios.of_logs(logs, precisions, _USUAL_SPREAD)
    return replace(fitted, means=fitted.means / np.average(fitted.means, weights=claims))

"""The count methods. Each turns a study into draws of the hazard ahead; the rest is shared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecore.bootstrap import Bootstrap
from lifecore.counts.adaptive.hazard import AdaptiveHazard
from lifecore.counts.adaptive.posterior import fit_adaptive
from lifecore.counts.calibration import calibrate
from lifecore.counts.distributions import Distribution, Exact, with_running_totals
from lifecore.counts.hazards import CurveHazard, Hazard
from lifecore.counts.mixing import AveragedHazard, ContestedHazard, ScaledHazard
from lifecore.counts.paths import Prospect
from lifecore.counts.study import Choice, Study
from lifecore.curves import Curves
from lifecore.errors import WithheldError
from lifecore.known_shape import weibayes


@dataclass(frozen=True)
class Basis:
    """What a method's forecast rests on."""

    hazards: Sequence[Hazard]
    """One for each failure mode."""
    replicates: int = 0
    dropped: int = 0
    resampling: str | None = None
    targets: Sequence[Distribution] | None = None
    """The distribution of each target, from a method that needs no draws for it."""
    joint: bool = True
    """False if draws from `hazards` would not agree with `targets`."""
    has_estimate: bool = True
    """False if the hazard is known only through its draws."""


def _plug_in(study: Study, choice: Choice) -> Basis:
    shape = study.question.shape
    if shape is None:
        estimates = [fit.curve for fit in choice]
    elif study.tables[0].failure_count:
        estimates = [weibayes(study.tables[0], shape).estimate]
    else:
        raise WithheldError("With no failures there is no estimate to plug in.")
    hazards = _adjusted(study, [CurveHazard(one, one) for one in estimates], certain=True)
    return Basis(hazards, targets=_exact_targets(study, hazards))


def _exact_targets(study: Study, hazards: Sequence[Hazard]) -> list[Exact]:
    outlook = study.outlook
    chances = outlook.chances(np.sum([hazard.central(outlook) for hazard in hazards], axis=0))
    return [
        Exact.poisson_binomial(outlook.units, target, outlook.repaired)
        for target in with_running_totals(chances.T[1:])
    ]


def _from_replicates(study: Study, choice: Choice, draws: Callable[[Bootstrap], Curves]) -> Basis:
    found = study.bootstraps(choice)
    return Basis(
        _adjusted(study, [CurveHazard(one.estimate, draws(one)) for one in found]),
        replicates=min(len(one.replicates) + one.dropped for one in found),
        dropped=max(one.dropped for one in found),
        resampling=found[0].resampling,
    )


def _adjusted(study: Study, hazards: Sequence[Hazard], certain: bool = False) -> Sequence[Hazard]:
    """With a borrowed hazard's ratio, and the competition of modes that are not counted."""
    if borrowing := study.borrowing:
        ratios = np.array([borrowing.ratio]) if certain else borrowing.ratios
        hazards = [ScaledHazard(one, borrowing.ratio, ratios) for one in hazards]
    if study.other_modes is not None:
        hazards = [ContestedHazard(one, study.other_modes) for one in hazards]
    return hazards


def _direct(study: Study, choice: Choice) -> Basis:
    """With no choice of families, the average over those that fit nearly as well."""
    if choice:
        return _from_replicates(study, choice, lambda found: found.replicates)
    choices, weights = study.blend
    members, draws = [_direct(study, one) for one in choices], study.question.replicates
    even = (study.stream("average").permutation(draws) + 0.5) / draws
    member_of_draw = np.searchsorted(np.cumsum(weights)[:-1], even)
    by_mode = zip(*(member.hazards for member in members), strict=True)
    dropped = weights @ [member.dropped / member.replicates for member in members]
    return Basis(
        [AveragedHazard(hazards, weights, member_of_draw) for hazards in by_mode],
        draws,
        round(float(dropped) * draws),
        members[0].resampling,
    )


def _gpq(study: Study, choice: Choice) -> Basis:
    return _from_replicates(study, choice, Bootstrap.pivots)


def _calibration(study: Study, choice: Choice) -> Basis:
    if study.borrowing:
        raise WithheldError("Calibration has no meaning with a borrowed shape. Use direct.")
    direct, estimates = _direct(study, choice), _plug_in(study, choice).hazards
    found = study.bootstraps(choice)
    size = min(len(one.replicates) for one in found)
    extra = np.sum([one.failures[:size] for one in found], axis=0) - study.fleet.failure_count
    survivors = np.maximum(
        1 - extra * (not study.fleet.repaired) / max(study.fleet.survivors.sum(), 1), 0
    )
    targets = calibrate(
        _exact_targets(study, estimates),
        Prospect(study.outlook, estimates),
        Prospect(study.outlook, direct.hazards),
        survivors,
        study.question.levels,
        study.stream("calibration", [fit.family for fit in choice]),
    )
    return replace(direct, targets=targets, joint=False)


def _adaptive(study: Study, _: Choice) -> Basis:
    question, outlook = study.question, study.outlook
    oldest = max(outlook.ages.max(initial=0.0), *(f.oldest_age for f in study.modes.values()))
    hazards = [
        AdaptiveHazard.draw(
            fit_adaptive(fleet, question.prior, oldest),
            outlook,
            None if study.borrowing else study.fleet.survivors,
            question.replicates,
            study.stream("adaptive", mode),
            study.stream("calendar"),
        )
        for mode, fleet in study.modes.items()
    ]
    return Basis(_adjusted(study, hazards), question.replicates, has_estimate=False)


def _weibayes(study: Study, _: Choice) -> Basis:
    assert study.question.shape is not None
    found = weibayes(study.tables[0], study.question.shape)
    draws = found.draws(study.question.replicates, study.stream("weibayes"))
    return Basis(_adjusted(study, [CurveHazard(found.estimate, draws)]), study.question.replicates)


METHODS: dict[str, Callable[[Study, Choice], Basis]] = {
    "adaptive": _adaptive,
    "weibayes": _weibayes,
    "direct": _direct,
    "gpq": _gpq,
    "calibration": _calibration,
    "plug-in": _plug_in,
}
"""In order of trust: the first that gives a forecast is the headline."""

"""The count methods. Each turns a study into draws of the hazard ahead; the rest is shared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecore.bootstrap import Bootstrap
from lifecore.counts.adaptive.hazard import AdaptiveHazard
from lifecore.counts.adaptive.posterior import fit_adaptive
from lifecore.counts.calibration import calibrate
from lifecore.counts.distributions import Distribution, Exact, with_running_totals
from lifecore.counts.hazards import CurveHazard, Hazard, ScaledHazard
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
    hazards: list[Hazard] = [CurveHazard(estimate, estimate) for estimate in estimates]
    if study.borrowing:
        ratio = study.borrowing.ratio
        hazards = [ScaledHazard(hazard, ratio, np.array([ratio])) for hazard in hazards]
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
        _borrowed(study, [CurveHazard(one.estimate, draws(one)) for one in found]),
        replicates=min(len(one.replicates) + one.dropped for one in found),
        dropped=max(one.dropped for one in found),
        resampling=found[0].resampling,
    )


def _borrowed(study: Study, hazards: Sequence[Hazard]) -> Sequence[Hazard]:
    if study.borrowing is None:
        return hazards
    return [ScaledHazard(one, study.borrowing.ratio, study.borrowing.ratios) for one in hazards]


def _direct(study: Study, choice: Choice) -> Basis:
    return _from_replicates(study, choice, lambda found: found.replicates)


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
    return Basis(_borrowed(study, hazards), question.replicates, has_estimate=False)


def _weibayes(study: Study, _: Choice) -> Basis:
    assert study.question.shape is not None
    found = weibayes(study.tables[0], study.question.shape)
    draws = found.draws(study.question.replicates, study.stream("weibayes"))
    return Basis([CurveHazard(found.estimate, draws)], study.question.replicates)


METHODS: dict[str, Callable[[Study, Choice], Basis]] = {
    "adaptive": _adaptive,
    "weibayes": _weibayes,
    "direct": _direct,
    "gpq": _gpq,
    "calibration": _calibration,
    "plug-in": _plug_in,
}
"""In order of trust: the first that gives a forecast is the headline."""

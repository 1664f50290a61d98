"""`lifecore forecast`."""

from flows.cli.options import AsOfOption, FormatOption, LevelsOption, ProductsOption
from flows.cli.running import (
    ConventionOption,
    DryRunOption,
    FamiliesOption,
    HorizonOption,
    MethodsOption,
    ReplicatesOption,
    ResamplingOption,
    SeedOption,
    ShapeOption,
    StepOption,
    answer,
    parse_horizon,
)
from tasks.dates import as_of_date


def command(
    as_of: AsOfOption = None,
    horizon: HorizonOption = None,
    step: StepOption = None,
    products: ProductsOption = None,
    methods: MethodsOption = None,
    families: FamiliesOption = None,
    levels: LevelsOption = None,
    replicates: ReplicatesOption = None,
    seed: SeedOption = None,
    shape: ShapeOption = None,
    convention: ConventionOption = None,
    resampling: ResamplingOption = None,
    dry_run: DryRunOption = False,
    form: FormatOption = "table",
) -> None:
    """Forecast future failures, and publish the forecast."""
    from tasks.jobs.request import Request
    from tasks.settings import load_settings

    settings = load_settings(
        horizon=parse_horizon(horizon),
        step=step,
        methods=methods,
        families=families,
        levels=levels,
        replicates=replicates,
        seed=seed,
        shape=shape,
        convention=convention,
        resampling=resampling,
    )
    request = Request(as_of=as_of_date(as_of), products=tuple(products or ()))
    answer(settings, request, form, dry_run)

"""What `lifecore import` is given, as uploads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from lifecore.errors import InputError
from lifecore.names import ChartPeriod, Convention
from lifecore.records.groups import sole_groups, stated_groups
from tasks.intake.files.cells import tidy
from tasks.intake.files.choices import Choices, file_of_flag, require_headers
from tasks.intake.files.grid import Grid, read_grid
from tasks.intake.files.life_data import read_life_data
from tasks.intake.files.measures import require_same_units
from tasks.intake.files.rates_file import read_rates_file
from tasks.intake.files.running_totals import with_plain_counts
from tasks.intake.files.upload import Upload, read_upload
from tasks.intake.importing.rates import has_rates
from tasks.intake.nevada.axes import ChartOptions
from tasks.intake.nevada.chart import read_nevada
from tasks.intake.schema import BY_COHORT, BY_UNIT, CLAIMS_OF, EXCHANGE_RATES, HAS_ATTRIBUTES
from tasks.settings import Settings

READINGS = {
    "interval": "a return k months after shipment failed between the ages of k - 1 and k months",
    "exact": "a return k months after shipment failed at the age of k months",
    "mid-period": "units enter service in the middle of their ship month",
    "dated": "ages are counted in days",
}


@dataclass(frozen=True)
class ImportRequest:
    files: Mapping[str, Path]
    """By table, and "nevada" for a chart or "life_data" for a table of times."""
    product: str | None = None
    convention: Convention | None = None
    cumulative: bool | None = None
    as_of: date | None = None
    period: ChartPeriod | None = None
    failed: Sequence[str] = ()
    """The values of the status that mark a failure in life data."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """A header for names like `serial`, or `claims.serial`."""


def read_uploads(request: ImportRequest, settings: Settings) -> list[Upload]:
    _refuse_odd_requests(request)
    product = tidy(request.product) if request.product else None
    files = []
    for name, path in request.files.items():
        choices = Choices.of(name, settings, request.columns)
        if settings.currency and name in CLAIMS_OF.values():
            converts = EXCHANGE_RATES in request.files or has_rates(settings)
            choices = replace(choices, has_rates=converts)
        sheet = product if name == "nevada" and product else name
        files.append((choices, read_grid(path, choices.mapping, sheet)))
    require_headers(files)
    flat = _claims_of_flat_file(files)
    uploads: list[Upload] = []
    while files:
        choices, grid = files.pop(0)  # A large one is let go as soon as it is typed.
        if choices.file == "life_data":
            uploads += read_life_data(grid, choices, product, request.failed, settings)
        elif choices.file == EXCHANGE_RATES:
            uploads.append(read_rates_file(grid, choices))
        elif choices.file != "nevada":
            uploads.append(read_upload(grid, choices, product, flat))
        elif product:
            options = ChartOptions(request.cumulative, request.as_of, request.period)
            uploads += read_nevada(grid, choices, product, options)
        else:
            raise InputError("A Nevada chart names no product. Give --product NAME.")
    require_same_units(named for upload in uploads for named in upload.units_named)
    uploads = with_plain_counts(uploads, request.cumulative)
    monthly = any(upload.monthly for upload in uploads)
    # That of monthly totals is decided at each read, by the whole record.
    totals = any(u.table == "failures" and u.rows["cohort"].isna().all() for u in uploads)
    usual: Convention | None = "interval" if monthly and not totals else None
    return [
        _with_convention(upload, request.convention, usual, settings)
        if upload.table in HAS_ATTRIBUTES and (monthly or request.convention)
        else upload
        for upload in uploads
    ]


def charted_until(uploads: Sequence[Upload]) -> date | None:
    """Return the last day that a Nevada chart among the uploads covers."""
    ends = [u.rows["observed_to"].max() for u in uploads if u.from_chart and u.table == "cohorts"]
    return ends[0].date() if ends else None


def _refuse_odd_requests(request: ImportRequest) -> None:
    given = request.files.keys()
    if not given:
        raise InputError(
            "Name the files to import: --cohorts and --failures, --nevada and --product, "
            "--units and --claims, --life-data, --lifetimes, or --exchange-rates."
        )
    groups = BY_COHORT, BY_UNIT, ["nevada"], ["life_data"]
    forms = [form.replace("_", "-") for group in groups for form in sorted(given & group)[:1]]
    if len(forms) > 1:
        raise InputError(f"--{forms[0]} does not go with --{forms[1]}. Import them one at a time.")
    if (request.as_of or request.period) and "nevada" not in given:
        raise InputError("--period and --as-of describe a chart. Use them only with --nevada.")
    if request.cumulative is not None and not given & {"nevada", "failures", "removals"}:
        raise InputError("Use --cumulative only with --nevada, --failures or --removals.")
    if request.failed and "life_data" not in given:
        raise InputError("--failed describes life data. Use it only with --life-data.")
    for flag in request.columns:
        if (file := file_of_flag(flag)[0]) and file not in given:
            raise InputError(f"--column {flag} is for a file that is not given. Correct its name.")
    if request.convention and not given & {"nevada", *HAS_ATTRIBUTES}:
        raise InputError("--convention is stored with --cohorts, --units or --nevada. Give one.")


def _claims_of_flat_file(files: Sequence[tuple[Choices, Grid]]) -> Choices | None:
    """If one file is given as units and as claims, return what the user has said of the claims."""
    found = {choices.file: (choices, grid.rows) for choices, grid in files}
    same = found.keys() >= {*BY_UNIT} and found["units"][1] == found["claims"][1]
    return found["claims"][0] if same else None


def _with_convention(
    upload: Upload, flag: Convention | None, monthly: Convention | None, settings: Settings
) -> Upload:
    """Give rows a convention: the flag, or else their own, the product's setting, or `monthly`."""
    rows = upload.rows
    products = rows["product"].dropna().unique()
    settings = settings.in_groups(sole_groups(stated_groups([rows])))
    chosen = {name: settings.for_product(name).convention for name in products}
    for name, setting in chosen.items():
        if flag and setting and setting != flag:
            raise InputError(
                f'--convention is {flag}, but the settings have convention = "{setting}" for '
                f"{name}, which forecasts would use. Make them agree."
            )
    values = [
        flag or stated or chosen.get(name) or monthly
        for name, stated in zip(rows["product"], rows["convention"], strict=True)
    ]
    if monthly and "dated" in values:
        raise InputError(
            f"The failures of {upload.file} are known only by month, so the convention cannot be "
            "dated. Use interval, exact or mid-period."
        )
    convention = pd.Series(values, rows.index, object).where(rows["age"].isna(), rows["convention"])
    period = next(iter(rows.get("chart_period", pd.Series()).dropna()), "month")
    notes = [
        f"Convention {name}: {reading.replace('month', period)}."
        for name, reading in READINGS.items()
        if name in set(convention)
    ]
    return replace(upload, rows=rows.assign(convention=convention), notes=(*upload.notes, *notes))

"""The workspace's settings, each declared with its type, default and description."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from lifecore import names
from lifecore.names import GROUP, Convention, FamilyName, MethodName, Resampling
from lifecore.records.months import as_months

FILE_NAME = "lifecore.toml"
PROPOSED = "  # proposed"
"""`init` ends a line of the file with this. It gives way if the user sets the same name again."""
NOT_OF_THE_RESERVE = ("horizon", "step", "levels", "life_quantiles", "life_ages", "life_future")
"""The settings of a product that leave the figure to book as it is."""

DateOrder = Literal["dmy", "mdy", "ymd"]
TableName = Literal[
    "cohorts",
    "failures",
    "removals",
    "sales_plan",
    "lifetimes",
    "units",
    "claims",
    "exchange_rates",
]
FileName = Literal[TableName, "nevada", "life_data"]
Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda value: _as_texts(value))]
"""One value or a list of them."""
StoredValues = dict[str, object]
"""Settings by name, in the form in which a run stores them."""
AccountName = Annotated[str, Field(pattern=r"\S", coerce_numbers_to_str=True)]
Months = Annotated[tuple[str, ...], BeforeValidator(lambda value: as_months(value, "the list"))]


def _as_texts(value: object) -> object:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(one) if isinstance(one, int | float) else one for one in values]


class _Declared(BaseModel):
    # A field's docstring becomes its description, which users read in `lifecore.toml` and the docs.
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class DeclaredChange(_Declared):
    built_from: date
    modes: tuple[str, ...] = ()
    built_to: date | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.built_to and self.built_to < self.built_from:
            raise ValueError(f"built_to, {self.built_to}, is before built_from, {self.built_from}")
        return self


class _ForSomeUnits(_Declared):
    products: Texts = ()
    product_groups: Texts = ()
    where: dict[str, Texts] = Field(default_factory=dict)

    @model_serializer(mode="wrap")
    def _without_unused_groups(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """A rule that names no group is stored as it was before there were groups."""
        return {key: value for key, value in dump(self).items() if value or key != "product_groups"}


class DeclaredCover(_ForSomeUnits):
    modes: Texts = ()
    part_numbers: Texts = ()
    months: Positive | None = None
    usage: Positive | None = None
    pays: Texts = ()


class DeclaredCampaign(_ForSomeUnits):
    code: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
    announced: date
    take_up: Annotated[float, Field(gt=0, le=1)]
    cost_per_unit: Positive
    built_from: date | None = None
    built_to: date | None = None


class ProductSettings(_Declared):
    """The settings that shape a product's results. Its own section or its group's may override."""

    horizon: Annotated[int, Field(ge=1, le=names.MAX_HORIZON)] | Literal["warranty"] = 12
    """Periods to forecast, or "warranty" for all remaining claims."""
    step: Positive = 1.0
    """Length of a period on the age clock."""
    methods: tuple[MethodName, ...] = ()
    """Count methods. Empty: adaptive, direct, gpq and plug-in, as they apply."""
    families: tuple[FamilyName, ...] = ()
    """Life families. Empty: all are tried, and the best by AIC are used."""
    levels: tuple[Share, ...] = Field(default=names.DEFAULT_LEVELS, min_length=1)
    """Two-sided levels, with equal tails."""
    replicates: int = Field(default=10_000, ge=names.MIN_REPLICATES, le=names.MAX_REPLICATES)
    """Bootstrap replicates."""
    resampling: Resampling = "auto"
    """Failure ages in replicates: "exact", "grouped" as the data, or "auto"."""
    convention: Convention | None = Field(default=None, examples=["interval"])
    """How dates become ages: "dated", "interval", "exact" or "mid-period"."""
    warranty_months: Positive | None = Field(default=None, examples=[24])
    """Length of cover, for cohorts that state none."""
    sales_lag_months: NotNegative = 0.0
    """Mean lag from shipment to sale, where the dates do not show it."""
    warranty_usage: Positive | None = Field(default=None, examples=[60000])
    """Usage at which cover ends, for cohorts that state none."""
    usage_per_month: Positive | None = Field(default=None, examples=[1200])
    """Median usage of a unit. Default: estimated from the claims' readings."""
    factors: tuple[str, ...] = ()
    """Attributes that act on the hazard, such as plant or market."""
    cost_per_claim: NotNegative | None = Field(default=None, examples=[150])
    """A fixed cost of a claim, used instead of the cost column."""
    cost_trend: Annotated[float, Field(gt=-1, lt=1)] | None = Field(default=None, examples=[0.04])
    """Yearly rise in the cost of a claim, from today on. Default: estimated from the claims."""
    like: str | None = Field(default=None, examples=["Pump 100"])
    """A predecessor to borrow from, until the product's own claims differ."""
    changes: tuple[DeclaredChange, ...] = ()
    """Changes of design or supplier, each with `built_from` and perhaps `built_to` and `modes`."""
    cover: tuple[DeclaredCover, ...] = Field(default_factory=tuple)
    """Covers of single parts, each with `modes` or `part_numbers`, and `months` or `usage`."""
    campaigns: tuple[DeclaredCampaign, ...] = Field(default_factory=tuple)
    """Field campaigns, each with `code`, `announced`, `take_up` and `cost_per_unit`."""
    backlog_months: Months = ()
    """Months in which posting stopped or slowed, each like "2025-08"."""
    find_backlogs: bool = True
    """Look for further backlogs in the dates of posting, and allow for them."""
    leave_out_months: Months = ()
    """Months of failure that no model is to learn from, each like "2025-08"."""
    shape: Positive | None = Field(default=None, examples=[2.0])
    """A known Weibull shape. The product gets Weibayes bounds."""
    repeat_claims: Literal["first", "all"] = "first"
    """Count the "first" claim on a unit, or "all" with units repaired."""
    by_mode: bool = True
    """Forecast each failure mode as a competing risk."""
    withhold_stale: bool = True
    """Withhold a forecast when the records stop before the as-of date."""
    withhold_absurd: bool = True
    """Withhold a forecast or a reserve that is far out of line with the claims so far."""
    life_quantiles: tuple[Share, ...] = (0.01, 0.1, 0.5)
    """Shares failed whose ages are stored: 0.1 is the B10 life."""
    life_ages: tuple[Positive, ...] = ()
    """Ages for the share failing and the remaining life. Empty: chosen for you."""
    life_future: int = Field(default=1, ge=1)
    """For complete samples, predict the mean of this many lifetimes."""


class Spelling(_Declared):
    """How to read a file, where the file itself leaves it open."""

    date_order: DateOrder | None = Field(default=None, examples=["dmy"])
    """How to read 01/02/2024: "dmy" (day first), "mdy" or "ymd"."""
    day_numbers: Literal["excel", "sas"] | None = Field(default=None, examples=["sas"])
    """How to read 15095 as a date: "excel" gives 1941, and "sas" 2001."""
    decimal_mark: Literal[".", ","] | None = Field(default=None, examples=[","])
    """How to read 1,234 and 1.234: the decimal mark is "." or ","."""
    encoding: str | None = Field(default=None, examples=["cp1252"])
    """Code page of text files that are not Unicode."""
    sheet: str | None = Field(default=None, examples=["Claims"])
    """Sheet to read in a workbook that has several, or file in a zip archive."""


class FileSettings(Spelling):
    """What holds for all files."""

    file_columns: dict[str, str] = Field(default_factory=dict)
    """For a column of the source tables, its header in files."""


class ColumnMapping(_Declared):
    """Which of the user's columns and rows make a source table."""

    columns: dict[str, Texts] = Field(
        default_factory=dict,
        description="For a column of the source table, your name for it. Of a list the first that "
        "is filled is taken, and a list of costs is added up.",
    )
    keep: dict[str, Texts] = Field(default_factory=dict)
    """For a column of yours, such as a status, the values of the rows that count."""
    pending: dict[str, Texts] = Field(default_factory=dict)
    """For a column of yours, the values of the claims that wait for approval."""
    goodwill: dict[str, Texts] = Field(default_factory=dict)
    """For a column of yours, the values of the claims that are paid as goodwill."""
    recoveries: dict[str, Texts] = Field(default_factory=dict)
    """For a column of yours, the values of the lines by which suppliers repay claims."""

    @model_validator(mode="after")
    def _has_one_kind_for_each_value(self) -> Self:
        goodwill, recoveries = (
            {(name.casefold(), value.casefold()) for name in rule for value in rule[name]}
            for rule in (self.goodwill, self.recoveries)
        )
        for name, value in sorted(goodwill & recoveries):
            raise ValueError(
                f"goodwill and recoveries both name {value!r} in {name}. Keep it in one"
            )
        return self


class FileMapping(Spelling, ColumnMapping):
    """How one kind of file becomes its source table."""

    credits: dict[str, Texts] = Field(
        default_factory=dict,
        description="For a column of yours, the values of credit notes that are not negative. "
        '"*" is any but an empty cell or 0.',
    )
    ignore: Texts = ()
    """Headers to leave unused, without a warning."""
    scale: dict[str, Positive] = Field(default_factory=dict)
    """For a column of yours, what to multiply it by, whatever its header says."""


class TableMapping(ColumnMapping):
    """Where a source table is in the user's own database."""

    table: str | None = None
    """Your table or view, as "name" or "schema.name"."""
    select: str | None = None
    """A SELECT to read instead of a table."""
    product: str | None = None
    """The product, if there is no column for it."""
    attributes: tuple[str, ...] | None = None
    """Columns kept as attributes. Default: all of cohorts, none of units."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.table and self.select:
            raise ValueError("give either table or select, not both")
        return self


class Accounts(_Declared):
    """The accounts of the journal. Those that are left out are the `expense` account."""

    provision: AccountName = "Warranty provision"
    """The liability, whose balance is the booked reserve."""
    expense: AccountName = "Warranty expense"
    """Takes the accruals for new units, and the changes in estimate."""
    paid: AccountName | None = None
    """The account to which your ledger charges claims as they are paid."""
    adjustment: AccountName | None = None
    """Takes management's adjustments."""
    interest: AccountName | None = None
    """Takes the unwinding of the discount."""
    opening: AccountName | None = None
    """Takes the balance with which the first booked close opens."""

    @model_validator(mode="after")
    def _keeps_the_provision_apart(self) -> Self:
        for name, account in self:
            if name != "provision" and account == self.provision:
                raise ValueError(f"provision and {name} are both {account!r}. Give two accounts")
        return self


class Settings(FileSettings, ProductSettings, BaseSettings):
    """All settings of a workspace. Build them with `load_settings`."""

    model_config = SettingsConfigDict(env_prefix="LIFECORE_", extra="forbid", frozen=True)

    source_url: SecretStr = SecretStr("sqlite:///warranty.db")
    """SQLAlchemy URL of your records."""
    group_in_database: bool = True
    """false reads the source's rows with plain SELECTs, and groups them here."""
    store_url: SecretStr = SecretStr("sqlite:///forecasts.db")
    """SQLAlchemy URL of the stored forecasts."""
    store_schema: str | None = Field(default=None, examples=["lifecore"])
    """PostgreSQL schema of the store."""
    parquet_dir: Path = Path("forecasts")
    """Folder of the Parquet copy."""
    report_dir: Path = Path("reports")
    """Folder of the HTML reports."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seed of every random stream."""
    currency: str | None = Field(default=None, examples=["EUR"])
    """The currency of all results, and of the costs that name none. Others need exchange rates."""
    exchange_rates: dict[str, Positive] = Field(default_factory=dict)
    """What one unit of each other currency is in `currency`, in any month that the table lacks."""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] | None = Field(default=None, examples=[0.04])
    """Yearly rate at which the reserve is discounted. Default: it is not."""
    accounts: Accounts = Field(default_factory=Accounts)
    """Your accounts for the journal: provision, expense, paid, adjustment, interest and opening."""
    on_bad_rows: Literal["stop", "set_aside"] = Field(
        default="stop", description='"stop" at bad rows, or "set_aside" to store them and go on.'
    )
    workers: int | None = Field(default=None, examples=[2], ge=1)
    """Worker processes. Default: one a core."""
    dask_scheduler: str | None = Field(default=None, examples=["tcp://localhost:8786"])
    """Address of a Dask scheduler to work on."""
    schedule: str = "0 6 1 * *"
    """Cron line of the monthly forecast."""
    timezone: str = "UTC"
    """Time zone of the schedule."""
    serve_port: int = Field(default=4200, ge=0, le=65535)
    """Port of the UI. 0: any free one."""
    report_products: int = Field(default=20, ge=0)
    """Products that get charts in the report, the most urgent first. With 0, none has a section."""
    notify_url: SecretStr | None = Field(default=None, examples=["json://localhost:8000/lifecore"])
    """Apprise URL for notifications."""
    files: dict[FileName, FileMapping] = Field(default_factory=dict)
    """The columns and rows to take from each kind of file."""
    tables: dict[TableName, TableMapping] = Field(default_factory=dict)
    """Source tables that have other names in your database."""
    product_groups: dict[str, ProductSettings] = Field(default_factory=dict)
    """Settings that differ for the products of one group."""
    products: dict[str, ProductSettings] = Field(default_factory=dict)
    """Settings that differ for one product."""

    _workspace: Path = PrivateAttr(default_factory=Path.cwd)
    _above_file: frozenset[str] = PrivateAttr(frozenset())
    _group_of: Mapping[str, str] = PrivateAttr(default_factory=dict)

    @property
    def workspace(self) -> Path:
        """The folder against which relative paths, and relative SQLite URLs, are resolved."""
        return self._workspace

    def set_origin(self, workspace: Path, above_file: Iterable[str]) -> None:
        """Where the settings were loaded, and which of them a flag or the environment gave."""
        self._workspace, self._above_file = workspace, frozenset(above_file)

    def is_given(self, name: str) -> bool:
        """Whether a flag or the environment set it, and not just the file."""
        return name in self._above_file

    @property
    def all_terms(self) -> tuple[ProductSettings, ...]:
        """The terms stated for all products, and then the section of each group and product."""
        return self, *self.product_groups.values(), *self.products.values()

    @property
    def names_groups(self) -> bool:
        """Whether a section, a rule or a mapping says that the products are in groups."""
        rules = (rule for own in self.all_terms for rule in (*own.cover, *own.campaigns))
        mappings: list[ColumnMapping] = [*self.files.values(), *self.tables.values()]
        mapped = GROUP in self.file_columns or any(GROUP in own.columns for own in mappings)
        return mapped or bool(self.product_groups) or any(rule.product_groups for rule in rules)

    def in_groups(self, group_of: Mapping[str, str]) -> Self:
        """Return these settings for products that are in these groups, as their records say.

        Only then does `for_product` see a group's section. So whatever reads records, or takes
        a source that was read, calls this first.
        """
        settings = self.model_copy()
        settings._group_of = group_of
        return settings

    def group_of(self, product: str) -> str | None:
        return self._group_of.get(product)

    def sections_of(self, product: str) -> list[ProductSettings]:
        """The section of the product's group and then its own, as far as the file has them."""
        sections = self.product_groups.get(self.group_of(product) or ""), self.products.get(product)
        return [section for section in sections if section]

    def for_product(self, product: str) -> ProductSettings:
        """A flag or the environment beats the product's section, and that beats its group's."""
        values = {name: getattr(self, name) for name in ProductSettings.model_fields}
        for own in self.sections_of(product):
            values |= {key: getattr(own, key) for key in own.model_fields_set - self._above_file}
        return ProductSettings.model_construct(**values)

    def as_stored(self, products: Iterable[str]) -> tuple[StoredValues, dict[str, StoredValues]]:
        """Return the settings that decide results, and each product's where they differ."""
        defaults = self.model_dump(mode="json", include=set(ProductSettings.model_fields))
        differing = {}
        for name in filter(self.sections_of, products):
            chosen = self.for_product(name).model_dump(mode="json")
            differing[name] = {
                key: value for key, value in chosen.items() if value != defaults[key]
            }
        return defaults, differing

    def for_file(self, name: str) -> FileMapping:
        """The file's section counts, unless a flag or the environment differs."""
        values = {key: getattr(self, key) for key in Spelling.model_fields}
        for own in (own for kind, own in self.files.items() if kind == name):
            values |= {key: getattr(own, key) for key in own.model_fields_set - self._above_file}
        return FileMapping.model_construct(**values)


SECTIONS: Mapping[str, type[BaseModel]] = {
    "product_groups": ProductSettings,
    "products": ProductSettings,
    "files": FileMapping,
    "tables": TableMapping,
}

"""Which header of a file is which column of a source table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.wording import column_key
from tasks.intake.files.cells import is_absent
from tasks.intake.files.choices import FILE_COLUMNS, Choices
from tasks.intake.files.date_cells import is_day
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.header_units import unit_in

SALE_DATES = (
    "in_service_date date_in_service install_date installed installation_date sale_date "
    "sales_date sold_on sold_date date_sold purchase_date"
)
SHIP_DATES = "ship_date shipped_on shipped_in date_shipped shipment_date shipping_date ship_month"
METERS = "hours cycles km miles mileage operating_hours"
PARTS = "part part_number part_no"
SYNONYMS = {
    "product": "model product_name model_name model_number product_code product_id sku item "
    + PARTS,
    "cohort": "cohort_id cohort_name batch batch_id lot lot_id lot_number group",
    "serial": "serial_number serial_no serial_num serial_nr sn unit_id unit unit_serial vin",
    "units": "quantity qty shipped units_shipped quantity_shipped qty_shipped shipments sold "
    "units_sold sales count volume number_of_units quantity_in_service planned_units planned_sales",
    "in_service": f"{SALE_DATES} {SHIP_DATES} service_date start_date delivery_date date",
    "age": f"{METERS} current_age age_at_failure failure_age time_to_failure age_to",
    "observed_from": "first_observed first_seen",
    "warranty_months": "warranty warranty_length warranty_period warranty_years warranty_days "
    "warranty_weeks",
    "warranty_end": "warranty_end_date warranty_ends warranty_expiry warranty_expiry_date "
    "warranty_expiration warranty_expiration_date warranty_expires warranty_until end_of_warranty "
    "warranty_valid_until cover_end cover_end_date garantieende garantie_bis fin_de_garantie",
    "failure_date": "fail_date failed_on date_failed date_of_failure failure_month claim_date "
    "date_of_claim return_date date_returned returned_on return_month repair_date date",
    "count": "quantity qty n number failures claims returns units quantity_returned qty_returned "
    "number_of_failures failure_count claim_count removals frequency",
    "reported_date": "report_date date_reported reported reported_on received_date date_received",
    "mode": "failure_mode cause failure_cause failure_code fault fault_code",
    "cost": "claim_cost repair_cost cost_per_claim unit_cost amount claim_amount",
    "usage": "odometer odometer_reading meter meter_reading hour_meter",
    "part_number": f"{PARTS} causal_part failed_part",
    "line": "line_no line_number claim_line position pos",
    "removal_date": "removed_on date_removed removed_date retired_on retirement_date scrap_date",
    "month": "date period sales_month plan_month ship_month",
    "sample": "sample_name sample_id test group",
    "lifetime": "lifetimes life time time_to_failure hours cycles value duration",
}
OF_CLAIMS = {"in_service": SALE_DATES}
OTHERWISE_IN = {
    "removals": {"removal_date": f"{SYNONYMS['removal_date']} date"},
    "failures": OF_CLAIMS,
    "claims": OF_CLAIMS,
    "exchange_rates": {
        "currency": "currency_code from_currency ccy curr",
        "month": "date period valid_from",
        "rate": "exchange_rate fx_rate",
    },
    "life_data": {
        "age": f"age {SYNONYMS['age']} {SYNONYMS['lifetime']} t "
        "times days months years minutes "
        "state_end_time end_time end to until upper right time2 xr stop stunden zeit x "
        "time_to_f_or_s time_right",
        "age_from": "last_inspected last_inspection start start_time from lower left time1 xl "
        "time_left",
        "count": "quantity qty n number units frequency freq counts number_in_state anzahl",
        "mode": f"{SYNONYMS['mode']} subset_id",
    },
}
DETAILS = ("in_service", "usage", "part_number", "claim", "line", "submitted_date", "campaign")

Meaning = tuple[int, str] | None


@dataclass(frozen=True)
class Match:
    places: dict[str, tuple[int, ...]]
    """For each column that was found, its position in the file: several for a list of headers."""
    chosen: set[str]
    by_synonym: list[int]
    """The positions of the headers that were taken for a column of another name."""

    def notes(self, file: FileTable) -> list[str]:
        columns = {places[0]: column for column, places in self.places.items()}
        taken = ", ".join(f"{file.headers[at]!r} as {columns[at]}" for at in self.by_synonym)
        return [f"{file.name}: read {taken}."] if taken else []


class Headers:
    """The headers that a file's columns may have: the user's choice, our name or a synonym."""

    def __init__(self, choices: Choices) -> None:
        self.columns = FILE_COLUMNS[choices.file]
        self.own = {_bare(column): column for column in self.columns}
        if choices.file == "life_data":  # Beside a time, it may be a patient's or a driver's.
            del self.own["age"]
        if "cost" in self.columns:  # It may be a document's, whose cost is converted already.
            del self.own["currency"]
        if not choices.mapping.pending:  # It would have no effect.
            self.own.pop(_bare("submitted_date"), None)
        synonyms = SYNONYMS | OTHERWISE_IN.get(choices.file, {})
        self.synonyms = {_bare(w): c for c in self.columns for w in synonyms.get(c, "").split()}
        self.details = DETAILS if "usage" in self.columns else ()
        """Of a claim. No other column gives way to them, and where in doubt they are left out."""
        self.choices = [
            one
            for one in choices.columns
            if not (one.for_all and one.column == "in_service" and self.details)
            or (self._usual(one.headers[0]) or (0, one.column))[1] == one.column
        ]
        self.chosen = {column_key(h): one.column for one in self.choices for h in one.headers}
        self.ignored = {column_key(header) for header in choices.mapping.ignore}

    def meaning(self, header: str) -> Meaning:
        """The column that a header names, after its rank: the lowest rank wins."""
        column = self.chosen.get(column_key(header))
        return (0, column) if column else self._usual(header)

    def _usual(self, header: str) -> Meaning:
        key = _bare(header)
        if key == _bare(GROUP) and column_key(header) != GROUP:  # It is a plain attribute.
            return None
        found = (1, self.own.get(key)), (2, self.synonyms.get(key))
        return next(((rank, column) for rank, column in found if column), None)

    def match(self, file: FileTable) -> Match:
        found: dict[str, tuple[int, ...]] = {}
        for one in self.choices:
            if one.column not in found and not (one.for_all and file.find(one.headers[0]) is None):
                found[one.column] = tuple(self._only(file, h, one.named_by) for h in one.headers)
        chosen = {at: (0, column) for column, places in found.items() for at in places}
        meanings = [
            chosen.get(at) or (None if column_key(header) in self.ignored else self._usual(header))
            for at, header in enumerate(file.headers)
        ]
        meanings = self._in_context(file, meanings)
        ranks = {column: rank for rank, column in sorted(filter(None, meanings), reverse=True)}
        named = set(found)
        for column in (one for one in self.columns if one in ranks and one not in named):
            places = [at for at, one in enumerate(meanings) if one == (ranks[column], column)]
            if (len(places) > 1 and column in self.details) or (
                column == "line" and "claim" not in found
            ):
                continue
            if len(places) > 1:
                first, second = (file.headers[at] for at in places[:2])
                raise InputError(
                    f"{file.name}: both {first!r} and {second!r} could be {column}. "
                    f'Drop one, or choose with --column "{column}={first}".'
                )
            found[column] = (places[0],)
        by_synonym = [found[name][0] for name in found if name not in named and ranks[name] > 1]
        return Match(found, named, by_synonym)

    def free(self, file: FileTable, match: Match) -> list[int]:
        """The positions of the headers that are neither used nor ignored."""
        used = {at for places in match.places.values() for at in places}
        named = [at for at, header in enumerate(file.headers) if header and at not in used]
        return [at for at in named if column_key(file.headers[at]) not in self.ignored]

    @staticmethod
    def _only(file: FileTable, header: str, named_by: str) -> int:
        at = file.require(header, named_by)
        if file.headers.count(file.headers[at]) > 1:
            raise InputError(f"{file.name} has two columns headed {header!r}. Rename one.")
        return at

    def _in_context(self, file: FileTable, meanings: list[Meaning]) -> list[Meaning]:
        """Some headers mean one thing alone, and another beside other columns."""
        columns = [meaning and meaning[1] for meaning in meanings]
        dated = ({"in_service", "failure_date", "removal_date"} - {*self.details}) & {*columns}
        ships = [among(header, SHIP_DATES) for header in file.headers]
        # A ship date stands in for the sale, unless the file has that too and needs both.
        both = "shipped" in self.columns and any(
            column == "in_service" and not ship and (meaning[0] == 2 or any(map(is_absent, cells)))
            for meaning, column, ship, cells in zip(
                meanings, columns, ships, file.columns, strict=True
            )
            if meaning
        )

        def read(at: int, meaning: Meaning) -> Meaning:
            header = file.headers[at]
            if meaning == (2, "age") and dated:  # A meter does not put it on the age clock.
                return (2, "usage") if self.details and among(header, METERS) else None
            if meaning == (2, "in_service") and ships[at] and both:
                return 2, "shipped"
            if meaning == (1, "shipped") and "units" in self.columns and "units" not in columns:
                return 2, "units"
            if meaning == (2, "product") and among(header, PARTS):
                return 3, "product"
            if meaning in ((1, "warranty_end"), (2, "warranty_end")):
                # 60000 km would pass for a spreadsheet's number of a day.
                dates = meaning[0] == 1 or any(map(is_day, file.distinct(at)))
                return meaning if dates and unit_in(header) not in METERS.split() else None
            if meaning == (1, "claim") and _describes_claims(file, at, columns):
                return None
            return meaning

        return [read(at, meaning) for at, meaning in enumerate(meanings)]


def _describes_claims(file: FileTable, at: int, columns: Sequence[str | None]) -> bool:
    """Words describe claims, unless some recur and each belongs to one unit, as numbers do."""
    texts = file.texts(at)[:1000]
    if re.search(r"\d", " ".join(texts)):
        return False
    serials = file.columns[columns.index("serial")] if "serial" in columns else range(len(texts))
    pairs = [(text, serial) for text, serial in zip(texts, serials, strict=False) if text]
    distinct = {text for text, _ in pairs}
    some_recur, each_has_one_unit = len(distinct) < len(pairs), len(distinct) == len(set(pairs))
    return not (some_recur and each_has_one_unit)


def among(header: str, words: str) -> bool:
    return _bare(header) in map(_bare, words.split())


def _bare(header: str) -> str:
    """Without spacing, or a unit in brackets."""
    return column_key(re.sub(r"(?<=.)[(\[].*[)\]]", "", header)).replace("_", "")

"""Which header of a file is which column of a source table."""

import re
from collections.abc import Mapping

from lifecore.errors import InputError
from tasks.intake.files.file_table import FileTable, header_key
from tasks.intake.schema import COLUMNS
from tasks.settings import suggestion

SYNONYMS = {
    "product": "model product_name model_name model_number product_code product_id sku "
    "part part_number part_no item",
    "cohort": "cohort_id cohort_name batch batch_id lot lot_id lot_number group",
    "serial": "serial_number serial_no serial_num serial_nr sn unit_id unit unit_serial vin",
    "units": "quantity qty shipped units_shipped quantity_shipped qty_shipped shipments sold "
    "units_sold sales count volume number_of_units quantity_in_service planned_units planned_sales",
    "in_service": "in_service_date date_in_service service_date start_date install_date installed "
    "installation_date ship_date shipped_on shipped_in date_shipped shipment_date shipping_date "
    "ship_month sale_date sales_date sold_on sold_date date_sold purchase_date delivery_date date",
    "age": "hours cycles km miles mileage operating_hours current_age age_at_failure failure_age "
    "time_to_failure age_to",
    "observed_from": "first_observed first_seen",
    "warranty_months": "warranty warranty_length warranty_period",
    "failure_date": "fail_date failed_on date_failed date_of_failure failure_month claim_date "
    "date_of_claim return_date date_returned returned_on return_month repair_date date",
    "count": "quantity qty n number failures claims returns units quantity_returned qty_returned "
    "number_of_failures failure_count claim_count removals frequency",
    "reported_date": "report_date date_reported reported reported_on received_date date_received",
    "mode": "failure_mode cause failure_cause failure_code fault fault_code",
    "cost": "claim_cost repair_cost cost_per_claim unit_cost amount claim_amount",
    "removal_date": "removed_on date_removed removed_date retired_on retirement_date scrap_date",
    "month": "date period sales_month plan_month ship_month",
    "sample": "sample_name sample_id test group",
    "lifetime": "lifetimes life time time_to_failure hours cycles value duration",
}
ONLY_IN = {"removals": {"removal_date": "date"}}


class Headers:
    """The headers that a table's columns may have, by `file_columns`, own name or synonym."""

    def __init__(self, table: str, file_columns: Mapping[str, str]) -> None:
        for name in file_columns:
            known = {"product", *(column for columns in COLUMNS.values() for column in columns)}
            if name not in known:
                raise InputError(
                    f"file_columns: there is no column {name}. {suggestion(name, known)}"
                )
        self.columns = ("product", *COLUMNS[table])
        self.chosen = {header_key(file_columns[c]): c for c in self.columns if c in file_columns}
        self.own = {_bare(column): column for column in self.columns}
        synonyms = {
            c: f"{SYNONYMS.get(c, '')} {ONLY_IN.get(table, {}).get(c, '')}" for c in self.columns
        }
        self.synonyms = {_bare(word): c for c, words in synonyms.items() for word in words.split()}

    def meaning(self, header: str) -> tuple[int, str] | None:
        """The column that a header names, after its rank: the lowest rank wins."""
        for rank, column in enumerate(
            (
                self.chosen.get(header_key(header)),
                self.own.get(_bare(header)),
                self.synonyms.get(_bare(header)),
            )
        ):
            if column:
                return rank, column
        return None

    def match(self, file: FileTable) -> tuple[dict[str, int], list[str]]:
        """The position of each column found, and a note on the synonyms that were taken."""
        meanings = [self.meaning(header) for header in file.headers]
        ranks = {column: rank for rank, column in sorted(filter(None, meanings), reverse=True)}
        # An odometer reading beside the dates does not put a product on the age clock.
        if ranks.get("age") == 2 and ranks.keys() & {"in_service", "failure_date", "removal_date"}:
            del ranks["age"]
        found = {}
        for column, rank in ranks.items():
            places = [at for at, meaning in enumerate(meanings) if meaning == (rank, column)]
            if len(places) > 1:
                first, second = (file.headers[at] for at in places[:2])
                raise InputError(
                    f"{file.name}: both {first!r} and {second!r} could be {column}. "
                    f'Drop one, or choose with --column "{column}={first}".'
                )
            found[column] = places[0]
        taken = [f"{file.headers[found[c]]!r} as {c}" for c in self.columns if ranks.get(c) == 2]
        return found, [f"{file.name}: read {', '.join(taken)}."] if taken else []


def _bare(header: str) -> str:
    """Without spacing, or a unit in brackets."""
    return header_key(re.sub(r"(?<=.)[(\[].*[)\]]", "", header)).replace("_", "")

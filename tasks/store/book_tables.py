"""The tables of the books: what was booked and adjusted, and the closes that are only prepared.

The log and the three tables that hang from it are only ever added to.
"""

from lifecore.reserving.balances import NO_PRODUCT
from tasks.store.bookkeeping import ROW_ORDER, RUN_ID
from tasks.store.columns import CURRENCY, Column, Table

ENTRY_ID = Column("entry_id", "integer", "The entry of `book_log`. They are numbered in turn.")
BALANCE_OF = Column(
    "product",
    "text",
    f"The product, or `{NO_PRODUCT}` for adjustments that name none. Null for the company.",
)
OPENED = Column("opening_as_of", "date", "The as-of date of the close before.")
MOVEMENT = (
    Column("opening", "real", "The balance of the close before."),
    Column("paid", "real", "Net postings on known units since then."),
    Column("new_units", "real", "The units shipped since then, at this close's accrual rate."),
    Column("change_in_estimate", "real", "Closing − opening + paid − new units."),
    Column("closing", "real", "The balance of this close, with any adjustments."),
    Column("change_in_claim_rate", "real", "Its part due to more claims, and to campaigns."),
    Column("change_in_cost_per_claim", "real", "Its part due to what a claim costs."),
    Column("change_in_scope", "real", "Its part due to a product that is brought in."),
)
FURTHER_CAUSES = (
    Column("change_in_unreserved", "real", "Its part that is paid, and was never reserved for."),
    Column("change_in_adjustments", "real", "Its part due to adjustments made or taken back."),
    Column("change_in_unwinding", "real", "Its part due to the unwinding of the discount."),
    Column("change_in_discount_rate", "real", "Its part due to another discount rate."),
)
SCOPE = Column(
    "scope",
    "text",
    "`brought in`, `renamed`, `shrunk` or `no reserve`; or for a balance that is carried "
    "forward, `left out` or `gone`.",
)
ADJUSTMENT = Column("adjustment", "real", "The sum of management's adjustments that are in force.")
CURRENT_AND_NOT = (
    Column("current", "real", "The part of the balance that is due within 12 months."),
    Column("non_current", "real", "The rest."),
)
CARRIED = Column("carried", "real", "The part of the balance that is only carried forward.")
TO_RECOVER = Column("to_recover", "real", "Still to be recovered from suppliers. Never set off.")
BALANCE_COLUMNS = (
    BALANCE_OF,
    Column("product_group", "text", "The product's group."),
    OPENED,
    Column("opening_run_id", "integer", "The run of the close before."),
    SCOPE,
    Column("is_listed", "boolean", "False for a row without a balance or a payment."),
    *MOVEMENT,
    *FURTHER_CAUSES,
    Column("reserve", "real", "The model's figure, or that carried forward. Null if neither."),
    ADJUSTMENT,
    *CURRENT_AND_NOT,
    CARRIED,
    Column("current_share", "real", "The share of the reserve that is due within 12 months."),
    Column("discount", "real", "How far the reserve lies below its undiscounted amount."),
    Column("discount_rate", "real", "The yearly rate, or 0."),
    Column("recovered", "real", "Received from suppliers since the close before."),
    Column("recovered_to_date", "real", "Received from suppliers in all."),
    TO_RECOVER,
    Column("former_names", "text", "The products whose balances it took over, as a JSON list."),
    Column("is_counted", "boolean", "False if the next eight columns are not known."),
    Column("units", "integer", "Units shipped."),
    Column("first_shipped", "date", "When the first of them came on record."),
    Column("claims", "integer", "Claims posted."),
    Column("posted", "real", "Their net cost, as far as they state one."),
    Column("unpriced_claims", "integer", "Those of them that state none."),
    Column("claim_price", "real", "What each of those is taken to cost."),
    Column("unreserved_claims", "integer", "Posted claims of kinds that no reserve holds."),
    Column("unreserved_cost", "real", "Their net cost."),
    Column("reserve_claims", "real", "The claims that the reserve is for."),
    Column("claims_per_unit", "real", "The accrual rate in claims."),
    Column("cost_per_unit", "real", "The accrual rate in money."),
    Column("campaign_claims", "real", "All work under campaigns: posted, pending and to come."),
    Column("campaign_cost", "real", "Its cost."),
    CURRENCY,
)
ADJUSTMENT_COLUMNS = (
    Column("adjustment_id", "integer", "The adjustment's own entry of `book_log`."),
    Column("product", "text", "The product that it named. Null if it named none."),
    Column("amount", "real", "What it adds to the reserve."),
    Column("reason", "text", "Why it was made."),
    Column("author", "text", "Who made it."),
    Column("since", "date", "The as-of date from which it is in force."),
    Column("age_days", "integer", "The days from then to this close."),
)
JOURNAL_COLUMNS = (
    Column("account", "text", "The account, as the setting `accounts` gave it at the booking."),
    Column("debit", "real", "The amount debited, or 0."),
    Column("credit", "real", "The amount credited, or 0."),
    Column("text", "text", "What the posting is for. Its debit and its credit share this."),
)

BOOK_LOG = Table(
    "book_log",
    "Every booking, reopening and adjustment, in the order in which they were made.",
    ENTRY_ID,
    Column("action", "text", "`book`, `reopen`, `adjust` or `take back`."),
    Column("as_of", "date", "The date of the close, or that from which an adjustment counts."),
    Column("author", "text", "Who did it."),
    Column("recorded_at", "timestamp", "When, in UTC."),
    Column("reason", "text", "Why. For a booking, the reason that was given with `--accept`."),
    Column("run_id", "integer", "The run that was booked or reopened."),
    Column("product", "text", "The product of an adjustment, if it names one."),
    Column("amount", "real", "The booked balance, or the adjustment. Negative where undone."),
    Column("undoes", "integer", "The entry that is reopened or taken back."),
    Column("accepted", "text", "The open points of a booking, as a JSON list."),
    Column("provision", "text", "The account that holds a booked balance."),
    Column("last_run_id", "integer", "The newest run in the store at a booking."),
    Column("previous_digest", "text", "The `digest` of the entry before."),
    Column("digest", "text", "SHA-256 of this row, and of its rows in the next three tables."),
)
BOOKED_BALANCES = Table(
    "booked_balances",
    "The roll-forward and the balances of each booking, also of one that was reopened.",
    *(ENTRY_ID, ROW_ORDER, *BALANCE_COLUMNS),
)
BOOKED_ADJUSTMENTS = Table(
    "booked_adjustments",
    "The adjustments that each booking holds.",
    *(ENTRY_ID, ROW_ORDER, *ADJUSTMENT_COLUMNS),
)
BOOKED_JOURNAL = Table(
    "booked_journal",
    "The journal entries of each booking, and those that reverse them at a reopening.",
    *(ENTRY_ID, ROW_ORDER, *JOURNAL_COLUMNS),
)
PREPARED_BALANCES = Table(
    "prepared_balances",
    "The same as `booked_balances` for the closes that are not booked. It follows from the runs "
    "and the log, and is written again when they change.",
    *(RUN_ID, ROW_ORDER, *BALANCE_COLUMNS),
)
ENTRY_TABLES = (BOOKED_BALANCES, BOOKED_ADJUSTMENTS, BOOKED_JOURNAL, BOOK_LOG)
"""The tables that hold an entry. The log's Parquet file is written last, so it stands last."""
COPIED_VIEWS = ("booked_closes", "journal_entries")
"""The views that are in Parquet too."""
BOOKS = {table.name: table for table in (BOOK_LOG, *ENTRY_TABLES, PREPARED_BALANCES)}

"""The views of the closes: their movement, what is booked, and the journal."""

from textwrap import fill

from lifecore.reserving.by_group import NO_GROUP
from tasks.store.book_tables import (
    ADJUSTMENT,
    ADJUSTMENT_COLUMNS,
    BALANCE_OF,
    CARRIED,
    CURRENT_AND_NOT,
    ENTRY_ID,
    FURTHER_CAUSES,
    JOURNAL_COLUMNS,
    MOVEMENT,
    OPENED,
    SCOPE,
    TO_RECOVER,
)
from tasks.store.bookkeeping import AS_OF, ROW_ORDER, RUN_ID, VERSION
from tasks.store.close_tables import GROUP_OR_COMPANY
from tasks.store.columns import CURRENCY, Column
from tasks.store.view import Selected, View, take

_MODELLED = Column("modelled", "real", "The model's figure, or without one that carried forward.")
_RESERVE = "COALESCE({}.reserve, 0)"
_OF_THE_RUN = take("r", RUN_ID, AS_OF, VERSION)
_IS_BOOKED = Column("is_booked", "boolean", "True if the close is booked, and so cannot change.")
_STANDS = """e.action = 'book'
            AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)"""
_SHOWN = (
    BALANCE_OF,
    GROUP_OR_COMPANY,
    OPENED,
    SCOPE,
    *MOVEMENT,
    *FURTHER_CAUSES,
    ADJUSTMENT,
    CURRENCY,
)
_MOVED = fill(", ".join(f"b.{column.name}" for column in _SHOWN), 80, subsequent_indent=" " * 16)
_CLOSES = f"""
        (
            SELECT e.run_id, TRUE AS is_booked, {_RESERVE.format("b")} AS modelled,
                {_MOVED}
            FROM booked_balances b JOIN book_log e ON e.entry_id = b.entry_id
            WHERE b.is_listed AND b.opening_as_of IS NOT NULL AND {_STANDS}
            UNION ALL
            SELECT b.run_id, FALSE, {_RESERVE.format("b")},
                {_MOVED}
            FROM prepared_balances b WHERE b.is_listed AND b.opening_as_of IS NOT NULL
        ) t
        JOIN runs r ON r.run_id = t.run_id"""
_GROUP = (
    f"CASE WHEN t.product IS NOT NULL\n        THEN COALESCE(t.product_group, '{NO_GROUP}') END"
)


def _summed(*columns: Column) -> tuple[Selected, ...]:
    return tuple((f"SUM(ROUND(100 * t.{column.name})) / 100.0", column) for column in columns)


def _of_bookings(table: str, condition: str = "") -> str:
    return f"""
        {table} t JOIN book_log e ON e.entry_id = t.entry_id
        JOIN runs r ON r.run_id = e.run_id
        WHERE {_STANDS}{condition}"""


BOOK_VIEWS = (
    View(
        "reserve_roll_forward",
        "The movement of the reserve from close to close, whether they are booked or not.",
        (
            *_OF_THE_RUN,
            *take("t", BALANCE_OF, OPENED, *MOVEMENT, SCOPE, CURRENCY, *FURTHER_CAUSES),
            *take("t", _MODELLED, ADJUSTMENT, _IS_BOOKED),
        ),
        _CLOSES,
    ),
    View(
        "group_roll_forward",
        "The same by product group. Each product counts wholly in its group at the later close.",
        (
            *_OF_THE_RUN,
            (_GROUP, GROUP_OR_COMPANY),
            *take("t", OPENED),
            *_summed(*MOVEMENT),
            *take("t", CURRENCY),
            *_summed(*FURTHER_CAUSES, _MODELLED, ADJUSTMENT),
            *take("t", _IS_BOOKED),
        ),
        f"""{_CLOSES}
        WHERE EXISTS (SELECT 1 FROM group_reserve g WHERE g.run_id = r.run_id)
        GROUP BY r.run_id, r.as_of, r.version, t.opening_as_of, t.currency, t.is_booked,
            {_GROUP}""",
    ),
    View(
        "booked_closes",
        "The closes that are booked, by product and for the company. A reopened one is not here.",
        (
            *_OF_THE_RUN,
            *take("t", BALANCE_OF),
            (_RESERVE.format("t"), _MODELLED),
            *take("t", ADJUSTMENT),
            ("t.closing", Column("booked", "real", "The sum of those two: the balance booked.")),
            *take("t", *CURRENT_AND_NOT),
            ("e.author", Column("booked_by", "text", "Who booked it.")),
            ("e.recorded_at", Column("booked_at", "timestamp", "When, in UTC.")),
            ("e.reason", Column("accepted_because", "text", "The reason given with `--accept`.")),
            *take(
                "t", CARRIED, TO_RECOVER, Column("product_group", "text", "Its group."), CURRENCY
            ),
            *take("e", ENTRY_ID),
        ),
        _of_bookings("booked_balances", "\n            AND (t.is_listed OR t.product IS NULL)"),
    ),
    View(
        "close_adjustments",
        "The adjustments that each booked close holds, with their age.",
        (*_OF_THE_RUN, *take("t", *ADJUSTMENT_COLUMNS)),
        _of_bookings("booked_adjustments"),
    ),
    View(
        "journal_entries",
        "The balanced entries of each booked close. Those of a reopened one are not here.",
        (*_OF_THE_RUN, *take("t", *JOURNAL_COLUMNS, ENTRY_ID, ROW_ORDER)),
        _of_bookings("booked_journal"),
    ),
)

"""The files' rows under the products and spellings by which the source knows their units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.records.bad_rows import Faults
from lifecore.records.joins import look_up, positions, taken
from lifecore.records.wording import plural
from tasks.intake.claims import lacks_owner, with_owners
from tasks.intake.files.upload import Upload
from tasks.intake.importing.identity import Moves, recognise
from tasks.intake.importing.numbers import respelt
from tasks.intake.importing.stored import Stored
from tasks.intake.schema import FILTERED, NAMES, OWNERS, is_kept, joined


def aligned(
    uploads: Mapping[str, Upload], stored: Stored, same: bool | None, replacing: bool
) -> tuple[dict[str, Upload], Moves]:
    """Return the files with each row under its unit or cohort, and the stored ones that move."""
    given, moves = dict(uploads), Moves()
    for table in given.keys() & NAMES.keys():
        # Only files that replace all its events can undo a unit that is stored twice.
        others = (t for t in OWNERS if OWNERS[t] == table and t not in given)
        undo = bool(same) and replacing and all(stored.tables[t].empty for t in others)
        given[table], moves = recognise(given[table], stored, same, undo)
    for table in (table for table in OWNERS if table in given):
        owner, upload = OWNERS[table], given[table]
        key = ["product", NAMES[owner]]
        owners = moves.applied(owner, stored.tables[owner]).filter([*key, FILTERED])
        if owner in given:
            new = given[owner].rows
            staying = owners[positions(new[key], owners[key]) < 0] if len(owners) else owners
            owners = joined(new, staying)
        upload = replace(upload, rows=moves.applied(table, upload.rows))
        if table == "claims":
            lines = moves.applied(table, stored.tables[table])
            given[table] = _owned_claims(upload, owners, lines, stored)
        else:
            given[table] = respelt(upload, "cohort", owners, ["product"])
    return given, moves


def _owned_claims(
    claims: Upload, units: pd.DataFrame, lines: pd.DataFrame, stored: Stored
) -> Upload:
    """Give each line of the file a serial and product, and its stored claim and line number."""
    by_serial = bool(claims.rows["product"].isna().all())
    claims = respelt(claims, "serial", units, [] if by_serial else ["product"])
    # A number that is stored in several spellings gets that of the unit's own claim.
    claims = respelt(respelt(claims, "claim", lines), "claim", lines, ["serial"])
    claims = respelt(claims, "line", lines, ["claim"])
    rows = claims.rows
    if lacks_owner(rows).any():
        rows = with_owners(rows, lines[["product", "claim", "serial"]])
    if rows["product"].isna().any():
        rows = _with_products(rows, units, claims.part_may_be_product)
    claims = replace(claims, rows=rows, by_serial=by_serial)
    return claims if by_serial or lines.empty else _following(claims, units, lines, stored)


def _with_products(lines: pd.DataFrame, units: pd.DataFrame, part_may_be_one: bool) -> pd.DataFrame:
    """Give the lines that name no product that of the unit with their serial, or blame them."""
    if part_may_be_one and lines["part_number"].isin(units["product"].dropna()).mean() > 0.5:
        lines = lines.assign(product=lines["part_number"], part_number=None)
    units = units.filter(["product", "serial", FILTERED])[units["serial"].isin(lines["serial"])]
    counting = ~units["serial"].isin(units["serial"][is_kept(units)]) | is_kept(units)
    owners = units[counting][["product", "serial"]].dropna().drop_duplicates()
    rows, kept = Faults(lines), is_kept(lines)
    rows.require("serial", among=kept)
    owner, unnamed = positions(owners[["serial"]], lines[["serial"]]), ~rows.has("product")
    shared = unnamed & taken(owners["serial"].duplicated(keep=False), owner)
    rows.flag(kept & shared, "several products have a unit {serial}. Add a product column")
    rows.flag(
        kept & unnamed & (owner < 0),
        "there is no unit {serial}. Correct the serial, or import the unit with this claim",
        "orphan",
    )
    product = np.where(unnamed & ~shared, taken(owners["product"], owner), rows["product"])
    return rows.marked().assign(product=pd.Series(product, lines.index, dtype=object))


def _following(claims: Upload, units: pd.DataFrame, lines: pd.DataFrame, stored: Stored) -> Upload:
    """Put a line under its unit's product, if it names another that has no such unit.

    The source must show that it is the same unit: it holds one of the file's claims on that unit,
    or on another if the named product has no units at all, as after a renaming.
    """
    rows, key, repair = claims.rows, ["product", "serial"], ["product", "serial", "failure_date"]
    astray = rows[positions(units[key], rows[key]) < 0].dropna(subset=key)
    if astray.empty:
        return claims
    only_owner = units[key].drop_duplicates().drop_duplicates("serial", keep=False)
    owner = pd.Series(look_up(only_owner, "product", astray[["serial"]]), astray.index, object)
    astray = astray.assign(named=astray["product"], product=owner).dropna(subset="product")
    known = astray[positions(lines[repair], astray[repair]) >= 0]
    gone = [
        name
        for name in known["named"].unique()
        if not (units["product"] == name).any() and not stored.unread("units", [name])
    ]
    follows = positions(known[key], astray[key]) >= 0
    names = ["named", "product"]
    follows |= positions(known[known["named"].isin(gone)][names], astray[names]) >= 0
    if not follows.any():
        return claims
    product, first = rows["product"].copy(), astray[follows].iloc[0]
    product.loc[astray.index[follows]] = astray["product"][follows]
    note = (
        f"{claims.file}: {plural(follows.sum(), 'line')} went to the product of the stored unit, "
        f"such as {first['serial']}, which is {first['product']} and not {first['named']}. "
        "To change a unit's product, import the unit."
    )
    return replace(claims, rows=rows.assign(product=product), notes=(*claims.notes, note))

"""Check that a stored run follows from its stored input."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from tasks.store.rows import storable
from tasks.store.run_tables import Identity, RunTables
from tasks.store.runs import Run
from tasks.store.store import Store
from tasks.store.tables import TABLES
from tasks.store.verify import Finding, Status

# Another processor or BLAS rounds sums differently.
RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-12


def verify_recomputed(
    store: Store, run: Run, recompute: Callable[[Identity, pa.Table], RunTables], code_version: str
) -> list[Finding]:
    """Other results are a problem if the code is the same, and otherwise only a note."""
    same_code = code_version == run.identity.code_version
    status: Status = "problem" if same_code else "note"
    findings = []
    if not same_code:
        detail = f"Computed by code {run.identity.code_version}; this is {code_version}."
        findings.append(Finding(run.run_id, None, "note", f"{detail} Results may differ."))
    try:
        again = recompute(run.identity, store.read(run, "inputs"))
    except (ValueError, KeyError, TypeError) as error:
        detail = f"It cannot be recomputed from what is stored: {type(error).__name__}: {error}"
        return [*findings, Finding(run.run_id, "inputs", status, detail)]
    published = store.published_tables(run)
    differences = [
        Finding(run.run_id, name, status, difference)
        for name in TABLES
        if name in published
        and (difference := _difference(store.read(run, name), storable(name, again.tables[name])))
    ]
    agreement = Finding(run.run_id, None, "ok", "Recomputing it gives the stored results.")
    return findings + (differences or [agreement])


def _difference(stored: pa.Table, again: pa.Table) -> str | None:
    if stored.num_rows != again.num_rows:
        return f"Recomputing gives {again.num_rows:,} rows, not {stored.num_rows:,}."
    for name in stored.column_names:
        if stored[name] == again[name]:
            continue
        if stored[name].type == pa.float64():
            old, new = stored[name].to_numpy(), again[name].to_numpy()
            alike = np.isclose(new, old, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, equal_nan=True)
        else:
            pairs = zip(stored[name].to_pylist(), again[name].to_pylist(), strict=True)
            alike = np.array([first == second for first, second in pairs])
        if not alike.all():
            row = int(alike.argmin())
            return (
                f"Recomputing changes `{name}` in {(~alike).sum():,} of {len(alike):,} rows, first "
                f"in row {row + 1}: {again[name][row]}, not {stored[name][row]}."
            )
    return None

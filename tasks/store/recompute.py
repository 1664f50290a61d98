"""Check that a stored run follows from its stored input."""

from collections.abc import Callable, Collection, Iterator

import numpy as np
import pyarrow as pa

from lifecore.arrays import Flags
from tasks.database import UnreachableError
from tasks.store.rows import storable
from tasks.store.run_tables import Identity, RunTables
from tasks.store.runs import Run
from tasks.store.store import Store
from tasks.store.tables import TABLES
from tasks.store.verify import Finding, Status

# Room for the rounding of sums.
RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-12
LIBRARIES = "run_libraries"


def verify_recomputed(
    store: Store,
    run: Run,
    recompute: Callable[[Identity, pa.Table], RunTables],
    code_version: str,
    libraries: Collection[tuple[str, str]],
) -> list[Finding]:
    """Other results are a problem if code and libraries are the same, and otherwise a note."""
    published = store.published_tables(run)
    used = store.read(run, LIBRARIES) if LIBRARIES in published else None
    changes = list(_changes(run, used, code_version, libraries))
    status: Status = "note" if changes else "problem"
    findings = []
    if changes:
        detail = f"Computed with {'; '.join(changes)}. Results may differ, which is no damage."
        findings.append(Finding(run.run_id, None, "note", detail))
    try:
        again = recompute(run.identity, store.read(run, "inputs")).tables
        found = {
            name: _difference(store.read(run, name), storable(name, again[name]))
            for name in TABLES
            if name in published and name != LIBRARIES
        }
    except UnreachableError:
        raise
    except Exception as error:
        detail = f"It cannot be recomputed from what is stored: {type(error).__name__}: {error}"
        return [*findings, Finding(run.run_id, "inputs", status, detail)]
    differences = [Finding(run.run_id, name, status, one) for name, one in found.items() if one]
    agreement = Finding(run.run_id, None, "ok", "Recomputing it gives the stored results.")
    return findings + (differences or [agreement])


def _changes(
    run: Run, used: pa.Table | None, code_version: str, libraries: Collection[tuple[str, str]]
) -> Iterator[str]:
    """Each thing that computed the run, where it is not what is here now."""
    if code_version != run.identity.code_version:
        yield f"code {run.identity.code_version} (here {code_version})"
    if used is None:
        yield "libraries that were not recorded"
        return
    stored = {(row["library"], row["release"]) for row in used.to_pylist()}
    for library in sorted({str(name) for name, _ in stored.symmetric_difference(libraries)}):
        then, now = (
            " and ".join(sorted(str(own) for name, own in pairs if name == library)) or "none"
            for pairs in (stored, libraries)
        )
        yield f"{library} {then} (here {now})"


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
                + _largest(stored[name], again[name], ~alike)
            )
    return None


def _largest(stored: pa.ChunkedArray, again: pa.ChunkedArray, differing: Flags) -> str:
    """It tells rounding from a real change."""
    if stored.type not in (pa.float64(), pa.int64()):
        return ""
    both = np.array([stored.to_numpy(), again.to_numpy()], dtype=float)[:, differing]
    if not np.isfinite(both).all():
        return ""
    largest = np.max(np.ptp(both, axis=0) / np.abs(both).max(axis=0))
    return f" The largest relative difference is {largest:.1g}."

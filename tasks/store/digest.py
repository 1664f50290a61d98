"""A checksum of a table's values, whatever its chunks and wherever it was read from."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc


def digest(chunks: Iterable[pa.Table]) -> str:
    """A column without a value does not count, so a migration may add one."""
    parts: defaultdict[tuple[str, int], hashlib._Hash] = defaultdict(hashlib.sha256)
    filled: set[str] = set()
    rows = 0
    for chunk in chunks:
        rows += chunk.num_rows
        for name, column in zip(chunk.column_names, chunk.columns, strict=True):
            values = column.combine_chunks()
            if values.null_count < len(values):
                filled.add(name)
            for number, part in enumerate((_bytes(values.is_null()), *_parts(values.drop_null()))):
                parts[name, number].update(part)
    summary = [f"{key[0]} {parts[key].hexdigest()}" for key in sorted(parts) if key[0] in filled]
    return hashlib.sha256("\n".join([str(rows), *summary]).encode()).hexdigest()


def _parts(values: pa.Array) -> tuple[bytes, ...]:
    if values.type == pa.string():
        joined = pc.binary_join(pa.ListArray.from_arrays([0, len(values)], values), "")
        return _bytes(pc.binary_length(values)), joined[0].as_buffer().to_pybytes()
    if values.type == pa.float64():
        # SQLite drops the sign of -0.0, and so does adding 0.0.
        return (_bytes(pc.add(values, 0.0)),)
    return (_bytes(values),)


def _bytes(values: pa.Array) -> bytes:
    return bytes(values.to_numpy(zero_copy_only=False).tobytes())

"""Saving a workbook with a fingerprint, by which it is known to be still as lifecore wrote it."""

import hashlib
import re
import shutil
from collections.abc import Sequence
from copy import copy
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

from tasks.report.xlsx.page import Page

_AUTHOR = "lifecore"
_PROPERTIES = "docProps/core.xml"
_UNSEALED = "lifecore:unsealed"
"""The workbook's identifier, until the fingerprint of its contents takes its place."""
_NO_ROWS = re.compile(rb"<sheetData ?/>|<sheetData></sheetData>")


def save_sealed(workbook: Any, pages: Sequence[Page], file: BinaryIO) -> None:
    """Save the workbook with its pages' rows, and with their fingerprint in its properties."""
    workbook.properties.creator = workbook.properties.lastModifiedBy = _AUTHOR
    workbook.properties.identifier = _UNSEALED
    workbook.save(draft := BytesIO())
    rows_files = {page.worksheet.path.lstrip("/"): page.rows_file for page in pages}
    with ZipFile(draft) as book, ZipFile(file, "w") as sealed:
        for part in sorted(book.infolist(), key=lambda part: part.filename == _PROPERTIES):
            content = book.read(part)
            if part.filename == _PROPERTIES:
                content = content.replace(_UNSEALED.encode(), _fingerprint(sealed))
            with sealed.open(copy(part), "w") as new:
                if rows := rows_files.get(part.filename):
                    before, after = _NO_ROWS.split(content)
                    new.write(before + b"<sheetData>")
                    rows.seek(0)
                    shutil.copyfileobj(rows, new)
                    content = b"</sheetData>" + after
                new.write(content)


def is_ours(path: Path) -> bool:
    """Tell whether a workbook is still as it was written. If not, it may hold someone's work."""
    try:
        with ZipFile(path) as book:
            properties = book.read(_PROPERTIES)
            if f"lastModifiedBy>{_AUTHOR}<".encode() not in properties:
                return False
            if b"identifier>" in properties:
                return _fingerprint(book) in properties
            # Earlier releases left no fingerprint. They did not state a sheet's size either, as
            # libraries do when they save a workbook that they have loaded.
            return not any(_states_size(book, part) for part in book.namelist())
    except (BadZipFile, KeyError):
        return path.stat().st_size == 0


def _fingerprint(book: ZipFile) -> bytes:
    """Hash the names and checksums of all the workbook's parts but its properties."""
    parts = sorted(
        (one.filename, one.CRC) for one in book.infolist() if one.filename != _PROPERTIES
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest().encode()


def _states_size(book: ZipFile, part: str) -> bool:
    with book.open(part) as xml:
        return bool(re.search(rb"<(\w+:)?dimension ", xml.read(2_000)))

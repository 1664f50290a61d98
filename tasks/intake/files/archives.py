"""The file that a zip or gzip archive holds."""

import gzip
import io
import re
from zipfile import ZipFile

from lifecore.errors import InputError
from tasks.intake.files import limits

WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
NO_DATA = re.compile(r"(^|/)(\.[^./]|__MACOSX/|Thumbs\.db|desktop\.ini|read_?me)|(/|\.pdf)$", re.I)


def unpack(data: bytes, name: str, chosen: str | None) -> tuple[bytes, str]:
    """Return the packed file, and its name if it was one of several. Other data stays as it is."""
    if not is_archive(data):
        return data, ""
    files = named = [""]
    if data.startswith(b"PK"):
        archive = ZipFile(io.BytesIO(data))
        files = [file for file in archive.namelist() if not NO_DATA.search(file)]
        named = [file for file in files if len(files) == 1 or chosen in (file, file.split("/")[-1])]
    if len(named) != 1:
        listed = ", ".join(map(repr, files)) or "no data"
        raise InputError(f"{name} holds {listed}. Choose a file with --sheet (the sheet setting).")
    with archive.open(named[0]) if named[0] else gzip.open(io.BytesIO(data)) as file:
        content = file.read(limits.MAX_BYTES + 1)
    limits.refuse_past(limits.MAX_BYTES, len(content), "bytes or more when unpacked", name)
    if is_archive(content):
        raise InputError(f"{name} holds another archive. Unpack it first.")
    return content, named[0] if len(files) > 1 else ""


def is_archive(data: bytes) -> bool:
    """Tell whether it is gzip, tar, or a zip that is no workbook."""
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK_PARTS.isdisjoint(ZipFile(io.BytesIO(data)).namelist())
    return data.startswith(b"\x1f\x8b") or data[257:263] == b"ustar\0"

"""The bytes of a text file as text."""

import codecs
import re

from lifecore.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "big5"]
ENOUGH_TO_DETECT = 200
CURE = 'Save it as "CSV UTF-8", or give --encoding (the encoding setting), such as cp1251 or gbk.'


def decode(data: bytes, name: str, code_page: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be guessed. Unicode needs no `code_page`."""
    if encoding := _marked_encoding(data):
        return _decode_as(data, encoding, name), ()
    try:
        return data.decode("utf-8"), ()
    except UnicodeDecodeError:
        if code_page:
            return _decode_as(data, code_page, name), ()
    encoding = _guess_code_page(data, name)
    text = _decode_as(data, encoding, name)
    example = next(word for word in re.split(r'[\s,;"]', text) if not word.isascii())
    note = (
        f"{name} is not Unicode, and was read as {encoding}, which gives {example!r}. "
        "If that is wrong, name the code page with --encoding."
    )
    return text, (note,)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside most characters.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 4 * odd.count(0):
        return "utf-16-be"
    return None


def _decode_as(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is unknown. Write it like cp1252.") from None
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        raise InputError(f"{name} row {row} is not valid {encoding} text. {CURE}") from None


def _guess_code_page(data: bytes, name: str) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
        raise InputError(f"{name} is not a CSV, TSV, Excel or Parquet file. Save it as one.")
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if any(run.decode("utf-8", "ignore").encode() == run for run in runs if len(run) < 4):
        return "utf-8"  # Partly UTF-8: decoding then names the row with the stray byte.
    # Detectors mistake short Western text, whose accents stand singly among ASCII letters.
    if max(map(len, runs)) < 3 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    # A few words fit several code pages equally well.
    if best is None or not best.coherence or sum(map(len, set(runs))) < ENOUGH_TO_DETECT:
        raise InputError(f"{name} is not Unicode, and its code page is unclear. {CURE}")
    return best.encoding

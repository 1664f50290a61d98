"""Output whose reader may stop early, as `head` does, or whose encoding lacks a character."""

import codecs
import errno
import io
import sys
from typing import Any, TextIO

CLOSED = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)
PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "x", "≤": "<=", "≥": ">=", "…": "..."})


class _Pipe(io.FileIO):
    has_failed = False
    """An error is raised once. Python tries again as it exits, and would print a traceback."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in CLOSED and not self.has_failed:
                self.has_failed = True
                raise
            return len(data)


def outlasting_reader(stream: TextIO) -> TextIO:
    """Wrap the stream so that it drops what is written once its reader has gone.

    The command then finishes its work, and its exit status still says how that went.
    """
    is_original = stream is sys.__stdout__ or stream is sys.__stderr__
    if not (is_original and isinstance(stream, io.TextIOWrapper)) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=by_line)


def spell_out_missing_characters(stream: TextIO) -> None:
    """Make the stream write a sign that its encoding lacks in ASCII, and a letter as its escape.

    A name that cannot be written must not cost the user the results.
    """
    if isinstance(stream, io.TextIOWrapper):
        codecs.register_error("spell_out", _spell_out)
        stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end].translate(PLAIN_SIGNS)
    return missing.encode("ascii", "backslashreplace").decode(), error.end

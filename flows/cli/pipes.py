"""Output to a pipe whose reader may stop early, as `head` does."""

import errno
import io
import sys
from typing import Any, TextIO

CLOSED = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class _Pipe(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in CLOSED:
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

"""Putting a report in its place."""

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from lifecore.errors import InputError


def replace_file(
    path: Path, write: Callable[[BinaryIO], None], may_replace: Callable[[Path], bool], kind: str
) -> None:
    """A reader sees the old file or the whole new one. A file of another `kind` is kept."""
    place = Path(os.path.realpath(path.expanduser()))
    unfinished = place.parent / f".{uuid.uuid4().hex}.part"
    try:
        if place.exists() and not (place.is_file() and may_replace(place)):
            raise InputError(f"{place} exists and is not {kind}. Give --output a new file's name.")
        place.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(place)
    except OSError as error:
        raise InputError(
            f"Cannot write the report {path}: {error.strerror}. "
            "Give another place with --output or report_dir."
        ) from None
    finally:
        with suppress(OSError):
            unfinished.unlink()

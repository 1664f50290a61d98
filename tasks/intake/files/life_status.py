"""Which rows of life data are failures, by the column that says so."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

from lifecore.errors import InputError
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.life_words import (
    FAILED,
    NO,
    PASSED,
    RUNNING,
    RUNNING_HEADER,
    YES,
    code_of,
    is_status,
    plain_key,
)

State = Literal["failed", "failed by", "failed between", "running"]
MOST_CODES = 12
# JMP writes 1 for a running unit under this header, and Minitab and R for a failed one.
_EITHER_WAY = re.compile(r"(.*_)?(cens|censor|censoring|censure)(_.*)?")


def find_status(file: FileTable, free: Collection[int]) -> int | None:
    """By its header, or else by values that all say failed or running."""
    by_words = [at for at in free if _all_words(file.texts(at))]
    found = [at for at in free if is_status(file.headers[at])]
    found = [at for at in found if at in by_words] or found or by_words
    if len(found) > 1:
        first, second = (file.headers[at] for at in found[:2])
        raise InputError(
            f"{file.name}: both {first!r} and {second!r} could say which units failed. Choose with "
            f'--column "status={first}". If they are counts, give each a row with its status.'
        )
    return found[0] if found else None


def read_states(file: FileTable, at: int, failed: Sequence[str]) -> Mapping[str, State | None]:
    """For each text of the column. None for an empty cell. `failed` is the user's word on it."""
    header, texts = file.headers[at], sorted(set(file.texts(at)))
    listed = ", ".join(map(repr, texts[:MOST_CODES]))
    if failed:
        codes = {code_of(text) for text in failed}
        for code in sorted(codes - set(map(code_of, texts))):
            raise InputError(f"{file.name}: --failed is {code!r}, but {header!r} holds {listed}.")
        return {text: "failed" if code_of(text) in codes else "running" for text in texts}
    states = {text: _state(plain_key(header), code_of(text)) for text in texts}
    unclear = [text for text, state in states.items() if not state and not is_absent(text)]
    if unclear or (None in states.values() and len(set(states.values())) < 3):
        raise InputError(
            f"{file.name}: {header!r} holds {listed}, and it is not clear which of these are "
            "failures. Name them with --failed VALUE, once for each."
        )
    return states


def states_in_modes(file: FileTable, at: int) -> Mapping[str, State | None]:
    """Some tables give a running unit the mode Censored. Empty if this one does not."""
    running = {text: state_of_word(code_of(text)) == "running" for text in set(file.texts(at))}
    if not any(RUNNING.fullmatch(code_of(text)) for text in running):
        return {}
    return {
        text: "running" if runs and len(text) > 1 else "failed" if text else None
        for text, runs in running.items()
    }


def state_of_word(code: str) -> State | None:
    if code in ("left_censored", "interval_censored"):
        return "failed by" if code == "left_censored" else "failed between"
    if code in ("s", "c", "+") or RUNNING.fullmatch(code) or PASSED.fullmatch(code):
        return "running"
    return "failed" if FAILED.fullmatch(code) else None


def _state(key: str, code: str) -> State | None:
    if code not in YES | NO:
        return state_of_word(code)
    if _EITHER_WAY.fullmatch(key) and code[0].isdigit():
        return None
    return "failed" if (code in YES) != bool(RUNNING_HEADER.fullmatch(key)) else "running"


def _all_words(cells: Collection[str]) -> bool:
    states = {state_of_word(code_of(as_text(cell))) for cell in set(cells)}
    return None not in states and "failed" in states

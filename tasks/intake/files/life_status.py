"""Which rows of life data are failures, by the column that says so."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

from lifecore.errors import InputError
from tasks.intake.files.cells import is_absent
from tasks.intake.files.file_table import FileTable, header_key
from tasks.intake.files.life_words import (
    FAILED,
    NO,
    PASSED,
    RUNNING,
    YES,
    code_of,
    is_status,
    plain_key,
)

State = Literal["failed", "failed by", "failed between", "running"]
MOST_CODES = 12
SURPYVAL: Mapping[str, State] = {
    "0": "failed",
    "1": "running",
    "-1": "failed by",
    "2": "failed between",
}
_OF_A_UNIT = r"((is|has|unit|item|failure|event|right)_)?({})(_(flag|indicator|observed))?"
_YES_IS_FAILED = re.compile(
    _OF_A_UNIT.format(
        "status|state|event|fail|failed|failure|dead|death|delta|observed|ausgefallen|ausfall|"
        "défaillant|défaillance|fall[oa]|guasto"
    )
)
_YES_IS_RUNNING = re.compile(
    _OF_A_UNIT.format(
        "censored|zensiert|censuré|censurado|suspended|suspension|running|survived|alive|run_?out|"
        "passed|bestanden"
    )
)
# JMP writes 1 for a running unit under this header, and Minitab and R for a failed one.
_EITHER_WAY = re.compile(_OF_A_UNIT.format("cens|censor|censoring|censure"))
_LEGEND = re.compile(r"(?<![\w-])(-?\d|\w)\s*[=:]\s*([^\W\d]+(?: [^\W\d]{2,})?)")


def find_status(file: FileTable, free: Collection[int]) -> int | None:
    """By its header, or else by values that all say failed or running."""
    by_words = [at for at in free if _all_words(file.texts(at))]
    keys = {at: plain_key(file.headers[at]) for at in free}
    found = [at for at in free if is_status(file.headers[at]) or keys[at] == "c"]
    found = [at for at in found if keys[at] not in ("failures", "suspensions", "survivors")]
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
    if header_key(header) == "c" and {"x", "xl"} & {*map(header_key, file.headers)}:
        states: dict[str, State | None] = {text: SURPYVAL.get(text) for text in texts}
    else:
        states = {text: _state(header, code_of(text)) for text in texts}
    if failed:
        named = {text for text in texts if code_of(text) in map(code_of, failed)}
        for value in (one for one in failed if code_of(one) not in map(code_of, texts)):
            raise InputError(f"{file.name}: --failed is {value!r}, but {header!r} holds {listed}.")
        states = {text: _as_told(text, states[text], named, len(texts)) for text in texts}
    unclear = [text for text, state in states.items() if not state and not is_absent(text)]
    if unclear or (None in states.values() and len(set(states.values())) < 3):
        raise InputError(
            f"{file.name}: {header!r} holds {listed}, and it is not clear which of these are "
            "failures. Name them with --failed VALUE, once for each; or write F and S."
        )
    return states


def _as_told(text: str, read: State | None, failed: Collection[str], codes: int) -> State | None:
    """The others are running, unless they say otherwise or say nothing."""
    if read in ("failed by", "failed between"):
        return read
    if text.startswith("-") and text[1:].isdigit() and codes > 2:  # Left-censored, to some tools.
        return None
    if text in failed:
        return "failed"
    silent = (is_absent(text) or not code_of(text)) and codes > 2
    return None if silent or state_of_word(code_of(text)) == "failed" else "running"


def states_in_modes(file: FileTable, at: int) -> Mapping[str, State | None]:
    """Some tables give a running unit the mode Censored. Empty if this one does not."""
    running = {text: state_of_word(code_of(text)) == "running" for text in set(file.texts(at))}
    if not any(RUNNING.fullmatch(code_of(text)) for text in running):
        return {}
    return {
        text: "running" if runs and len(text) > 1 else None if is_absent(text) else "failed"
        for text, runs in running.items()
    }


def state_of_word(code: str) -> State | None:
    if code in ("left_censored", "interval_censored"):
        return "failed by" if code == "left_censored" else "failed between"
    if code in ("s", "c", "+") or RUNNING.fullmatch(code) or PASSED.fullmatch(code):
        return "running"
    return "failed" if FAILED.fullmatch(code) else None


def _state(header: str, code: str) -> State | None:
    key = plain_key(header)
    legend = {code_of(own): code_of(word) for own, word in _LEGEND.findall(header)}
    if legend and code not in legend and code in YES | NO and len(legend) == 1:
        opposite: dict[State | None, State] = {"failed": "running", "running": "failed"}
        return opposite.get(_state(header, *legend))
    word = legend.get(code, code)
    if word not in YES | NO:
        return state_of_word(word)
    if word == code and (legend or header_key(header) != key) and re.search(r"[=:]", header):
        return None
    if _YES_IS_RUNNING.fullmatch(key) or (_EITHER_WAY.fullmatch(key) and not word[0].isdigit()):
        return "running" if word in YES else "failed"
    return ("failed" if word in YES else "running") if _YES_IS_FAILED.fullmatch(key) else None


def _all_words(texts: Collection[str]) -> bool:
    states = {state_of_word(code_of(text)) for text in set(texts)}
    return None not in states and "failed" in states

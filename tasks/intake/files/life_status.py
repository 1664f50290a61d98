"""Which rows of life data are failures, by the header and the words of the column that says so."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

from lifecore.errors import InputError
from lifecore.records.wording import column_key
from tasks.intake.files.cells import is_absent
from tasks.intake.files.file_table import FileTable

State = Literal["failed", "failed by", "failed between", "running"]
MOST_CODES = 12
SURPYVAL: Mapping[str, State] = {
    "0": "failed",
    "1": "running",
    "-1": "failed by",
    "2": "failed between",
}

# Headers under which "yes" surely means failed, and those under which it surely means running.
_FAILED_IF_YES = (
    "status|state|event|fail|failed|failure|dead|death|delta|observed|ausgefallen|ausfall|"
    "défaillant|défaillance|fall[oa]|guasto"
)
_RUNNING_IF_YES = (
    "censored|zensiert|censuré|censurado|suspended|suspension|running|survived|alive|run_?out|"
    "passed|bestanden"
)
# JMP writes 1 for a running unit under this header, and Minitab and R for a failed one.
_EITHER_WAY = "cens|censor|censoring|censure"
# A wider choice of headers marks a column as a status, without telling what its codes mean.
_FAILED_HEADER = re.compile(
    r"(.*_)?status(_.*)?|(state_)?f_?(or_)?[sc]|(is_|has_)?"
    rf"({_FAILED_IF_YES}|failures|outcome|zustand|état|estado|stato)"
    r"(_flag|_indicator|_observed|_type)?"
)
_RUNNING_HEADER = re.compile(
    rf"(.*_)?({_RUNNING_IF_YES}|cens|cens[ou]r.*|suspen.*|survivors|run_?outs)(_.*)?"
)
_LEGEND = re.compile(r"(?<![\w-])(-?\d|\w)\s*[=:]\s*([^\W\d]+(?: [^\W\d]{2,})?)")

_YES_WORDS = "1 1_0 true yes y ja j wahr oui vrai si sí sì sim tak kyllä да 是 はい"
_NO_WORDS = "0 0_0 false no n nein falsch non faux nee nej nei não nie ei нет 否 いいえ"
_YES, _NO = frozenset(_YES_WORDS.split()), frozenset(_NO_WORDS.split())
_PLAINLY_FAILED = re.compile(
    r"fail|failed|failure|ausgefallen|ausfall|défaillant|défaillance|en_panne|fall[oaó]|fallado"
    r"|falha|guasto|отказ|失效|故障"
)
_FAILED = re.compile(
    rf"{_PLAINLY_FAILED.pattern}|f|dead|died|death|broken|event|exact|complete|uncensored|defekt"
    r"|defect|defective|nok|ng|nio|n_i_o"
)
RUNNING = re.compile(
    r"((right|left|interval)_)?censored|suspended|suspension|survived|survivor|alive|unfailed"
    r"|(still_)?(running|working|operating|in_service)|not_failed|no_failure|did_not_fail|run_?out"
    r"|zensiert|nicht_ausgefallen|durchläufer|censuré|censurado|censurato|suspendu|suspendido"
    r"|suspendiert"
)
_PASSED = re.compile(
    r"pass|passed|ok|good|intact|active|bestanden|intakt|io|i_o|läuft|in_betrieb|en_service|合格"
)
"""Words for a running unit that other kinds of column use too."""


def plain_key(header: str) -> str:
    """A header as a column name, without a unit or a legend in brackets."""
    return column_key(re.sub(r"[(\[].*[)\]]", "", header)) or column_key(header)


def is_status(header: str) -> bool:
    key = plain_key(header)
    return bool(_RUNNING_HEADER.fullmatch(key) or _FAILED_HEADER.fullmatch(key))


def code_of(text: str) -> str:
    """Only a word's case and punctuation are ignored: −1 and + are codes of their own."""
    return text if text.startswith(("-", "+", "*")) else column_key(text)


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
    if column_key(header) == "c" and {"x", "xl"} & {*map(column_key, file.headers)}:
        states: dict[str, State | None] = {text: SURPYVAL.get(text) for text in texts}
    else:
        states = {text: _state(header, code_of(text)) for text in texts}
    if failed:
        named = {text for text in texts if code_of(text) in map(code_of, failed)}
        if odd := [value for value in failed if code_of(value) not in map(code_of, texts)]:
            raise InputError(f"{file.name}: --failed is {odd[0]!r}, but {header!r} holds {listed}.")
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
    return None if silent or _state_of_word(code_of(text)) == "failed" else "running"


def states_in_modes(file: FileTable, at: int) -> Mapping[str, State | None]:
    """Some tables give a running unit the mode Censored. Empty if this one does not."""
    running = {text: _state_of_word(code_of(text)) == "running" for text in set(file.texts(at))}
    if not any(RUNNING.fullmatch(code_of(text)) for text in running):
        return {}
    return {
        text: "running" if runs and len(text) > 1 else None if is_absent(text) else "failed"
        for text, runs in running.items()
    }


def _state_of_word(code: str) -> State | None:
    if code in ("left_censored", "interval_censored"):
        return "failed by" if code == "left_censored" else "failed between"
    if code in ("s", "c", "+") or RUNNING.fullmatch(code) or _PASSED.fullmatch(code):
        return "running"
    return "failed" if _FAILED.fullmatch(code) else None


def _state(header: str, code: str) -> State | None:
    key = plain_key(header)
    legend = {code_of(own): code_of(word) for own, word in _LEGEND.findall(header)}
    if legend and code not in legend and code in _YES | _NO and len(legend) == 1:
        opposite: dict[State | None, State] = {"failed": "running", "running": "failed"}
        return opposite.get(_state(header, *legend))
    word = legend.get(code, code)
    if word not in _YES | _NO:
        return _state_of_word(word)
    if word == code and (legend or column_key(header) != key) and re.search(r"[=:]", header):
        return None
    if _is_one_of(key, _RUNNING_IF_YES) or (_is_one_of(key, _EITHER_WAY) and not word[0].isdigit()):
        return "running" if word in _YES else "failed"
    if _is_one_of(key, _FAILED_IF_YES):
        return "failed" if word in _YES else "running"
    return None


def _is_one_of(key: str, words: str) -> bool:
    """Tell whether a header is one of these words, as is_failed and failed_flag are."""
    pattern = rf"((is|has|unit|item|failure|event|right)_)?({words})(_(flag|indicator|observed))?"
    return re.fullmatch(pattern, key) is not None


def may_be_running(header: str, texts: Collection[str]) -> list[str]:
    """List the texts of any column that may mark a unit which has not failed."""
    codes = {text: code_of(text) for text in dict.fromkeys(texts)}
    if is_status(header):
        failing = _NO | {"", "none"} if _RUNNING_HEADER.fullmatch(plain_key(header)) else _YES
        return [t for t, code in codes.items() if not (code in failing or _FAILED.fullmatch(code))]
    seen = set(codes.values())
    is_flag = (seen & _YES and seen & _NO and seen <= _YES | _NO | {""}) or seen == {"x", ""}
    is_flag = is_flag or ("f" in seen and seen <= {"f", "s", "c", "p"})
    # Beside a word for failure, any other word may be its opposite, in whatever language.
    has_opposite = len(seen) == 2 and any(map(_PLAINLY_FAILED.fullmatch, seen))
    return [
        text
        for text, code in codes.items()
        if code in ("+", "*")
        or RUNNING.fullmatch(code)
        or (len(seen) > 1 and _PASSED.fullmatch(code))
        or (has_opposite and not _FAILED.fullmatch(code))
        or (is_flag and code not in _YES | {"f"})
    ]


def _all_words(texts: Collection[str]) -> bool:
    states = {_state_of_word(code_of(text)) for text in set(texts)}
    return None not in states and "failed" in states

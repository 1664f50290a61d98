"""The headers and values by which life data tell failed units from running ones."""

import re

from tasks.intake.files.file_table import header_key

# Columns in which "yes" means still running, and those in which it means failed.
RUNNING_HEADER = re.compile(
    r"(.*_)?(cens|censor.*|censur.*|zensiert|suspen.*|running|surviv(ed|ors)|alive|run_?outs?"
    r"|passed|bestanden)(_.*)?"
)
FAILED_HEADER = re.compile(
    r"(.*_)?status(_.*)?|(state_)?f_?(or_)?[sc]"
    r"|(is_|has_)?(state|event|fail|failed|failures?|dead|death|delta|observed|outcome"
    r"|ausgefallen|ausfall|zustand|défaillan(t|ce)|état|estado|fall[oa]|guasto|stato)"
    r"(_flag|_indicator|_observed|_type)?"
)
_YES_WORDS = "1 1_0 true yes y ja j wahr oui vrai si sí sì sim tak kyllä да 是 はい"
_NO_WORDS = "0 0_0 false no n nein falsch non faux nee nej nei não nie ei нет 否 いいえ"
YES, NO = frozenset(_YES_WORDS.split()), frozenset(_NO_WORDS.split())
PLAINLY_FAILED = re.compile(
    r"fail|failed|failure|ausgefallen|ausfall|défaillant|défaillance|en_panne|fall[oaó]|fallado"
    r"|falha|guasto|отказ|失效|故障"
)
FAILED = re.compile(
    rf"{PLAINLY_FAILED.pattern}|f|dead|died|death|broken|event|exact|complete|uncensored|defekt"
    r"|defect|defective|nok|ng|nio|n_i_o"
)
RUNNING = re.compile(
    r"((right|left|interval)_)?censored|suspended|suspension|survived|survivor|alive|unfailed"
    r"|(still_)?(running|working|operating|in_service)|not_failed|no_failure|did_not_fail|run_?out"
    r"|zensiert|nicht_ausgefallen|durchläufer|censuré|censurado|censurato|suspendu|suspendido"
    r"|suspendiert"
)
PASSED = re.compile(
    r"pass|passed|ok|good|intact|active|bestanden|intakt|io|i_o|läuft|in_betrieb|en_service|合格"
)
"""Words for a running unit that other kinds of column use too."""


def plain_key(header: str) -> str:
    """A header as a column name, without a unit or a legend in brackets."""
    return header_key(re.sub(r"[(\[].*[)\]]", "", header)) or header_key(header)


def is_status(header: str) -> bool:
    key = plain_key(header)
    return bool(RUNNING_HEADER.fullmatch(key) or FAILED_HEADER.fullmatch(key))


def code_of(text: str) -> str:
    """Only a word's case and punctuation are ignored: −1 and + are codes of their own."""
    return text if text.startswith(("-", "+", "*")) else header_key(text)

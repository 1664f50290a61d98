"""The unit and the scale that a header names, as in `Warranty (years)` or `Amount (EUR 000)`."""

import re

from lifecore.records.currency_names import is_currency

_UNITS = {
    "years": r"y|years?|yrs?|jahren?|ans?|ann[ée]es?|años?|ann[io]|anos?|jaar|jaren|år|年",
    "quarters": r"quarters?|quartalen?|trimestr[ei]s?",
    "months": r"m|months?|mos?|mths?|mon|mnths?|mte|monaten?|mois|mes(es|i)?|maanden|månader|个?月",
    "weeks": r"w|weeks?|wks?|wochen|semaines?|semanas?|settimane|weken",
    "days": r"d|days?|tagen?|jours?|d[ií]as?|giorni|dagen|dagar|[天日]",
    "hours": r"h|hours?|hrs?|stunden|heures|horas",
    "km": r"kms?|kilom\w+",
    "miles": r"mi|miles?|meilen",
    "cycles": r"cycles|zyklen",
}
MONTHS_IN: dict[str | None, float] = {
    "years": 12,
    "quarters": 3,
    "months": 1,
    "weeks": 7 * 12 / 365,
    "days": 12 / 365,  # A cover of 365 days is one of 12 months.
}
_SCALES = {
    1e-2: r"cents|pence|centimes|öre|øre",
    1e2: r"hundreds",
    1e3: r"0{3}s?|thousands?|ths|thsd|thous|tsd|tausend|milliers|migliaia|tkr|тыс|tys|tis|千\w?",
    1e4: r"万\w?",
    1e5: r"lakhs?|lacs?",
    1e6: r"0{6}s?|mill?ion(s|en|es|i)?|millones|mio|mln|mkr|млн|百万\w?",
    1e7: r"crores?",
    1e9: r"billions?|bn|mrd",
}
_UNCLEAR = re.compile(
    r"m[mn]?|mill?|miles|t|cent|ct|%|percent|dozens?|doz|pallets?|packs?|boxes|cartons?|x\d+"
)
"""M is a thousand to some, and a million to others."""


def unit_in(header: str) -> str | None:
    """Return the unit of time or use that a header names.

    A word alone in brackets counts first, then those outside the brackets, and then any.
    """
    for words in (_marks(header), _words(re.sub(r"[(\[].*[)\]]", "", header)), _words(header)):
        if found := [u for u in _UNITS if any(re.fullmatch(_UNITS[u], word) for word in words)]:
            return " or ".join(found)
    return None


def scale_in(header: str) -> float | None:
    """Return the number by which a column's own are to be multiplied, or None if it is unclear."""
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", header)
    text = re.sub(r"(?:10\^|\b1[eE]\+?0?)(\d)\b", lambda power: "1" + "0" * int(power[1]), text)
    words, marks = _words(text), _marks(text)
    scales = {scale for scale, own in _SCALES.items() for w in words if re.fullmatch(own, w)}
    scales |= {float(m.strip("xs")) for m in marks if re.fullmatch(r"x?100+s?|x10", m)}
    scales |= {
        1e3 for mark in marks if mark == "k" or (mark == "t" and "(t)" not in text.casefold())
    }
    if not scales:
        return None if any(map(_UNCLEAR.fullmatch, marks)) else 1
    return scales.pop() if len(scales) == 1 and "per" not in words else None


def scale_of_title(title: str) -> str | None:
    """Return the word by which a title may scale a report, as in `in thousands` or `EUR '000`."""
    tokens = ["", *re.findall(r"\w+|[^\w\s'.]", re.sub(r"\d[,.]\d+", "1", title)), ""]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        is_name = token.istitle() and after.istitle() and token[-1] != "s"  # As Thousand Oaks is.
        is_phrase = before.casefold() in ("in", "en", "(") and not is_name
        of_money = is_currency(before) or is_currency(after) or is_currency(token[1:])
        is_scale = scale_in(f"{token} EUR") != 1 if of_money else scale_in(token) not in (1, None)
        is_amount = before.isdigit() or re.match("[1-9%]", token)
        if (is_phrase or of_money) and is_scale and not is_amount:
            return token
    return None


def _words(text: str) -> list[str]:
    """List the words and numbers. One letter is no word."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W\d_]{2,}|[^\W\da-z_]|\d+s?", spaced)


def _marks(text: str) -> list[str]:
    """List the short signs that mean something only by their place: alone in brackets, after
    `in` or `x`, or beside a currency, as k is in kEUR and in $k."""
    text = re.sub(r"(?i)(\bx|[×*]) ?(?=\d)", " x", text).replace("_", " ")
    pair = re.compile(r"\b([kKtTmM])([A-Za-z]{3})\b|\b([A-Z]{3})([kKmM])\b")
    text = pair.sub(
        lambda m: " ".join(filter(None, m.groups())) if is_currency(m[2] or m[3]) else m[0], text
    )
    tokens = ["", *re.findall(r"\w+|\S", text.replace("[", "(").replace("]", ")")), ""]
    return [
        token.casefold()
        for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False)
        if (before, after) == ("(", ")")
        or before.casefold() in ("in", "en")
        or re.fullmatch(r"x\d+", token)
        or is_currency(before)
        or is_currency(after)
    ]

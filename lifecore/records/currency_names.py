"""The codes, signs and words by which files name currencies."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# ISO 4217, without metals and funds, and with codes that were withdrawn lately.
_ISO_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD
CAD CDF CHF CLP CNY COP CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP
GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD
KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO
NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SLL
SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST
XAF XCD XCG XOF XPF YER ZAR ZMW ZWG ZWL
"""
_SIGNS = {
    "EUR": "€ Euro Euros",
    "GBP": "£ Sterling",
    "USD": "US$ $US",
    "CAD": "C$ CA$ $CA",
    "AUD": "A$ AU$",
    "NZD": "NZ$",
    "HKD": "HK$",
    "SGD": "S$",
    "TWD": "NT$",
    "MXN": "MX$",
    "BRL": "R$",
    "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP UYU": "$ Dollar Dollars",
    "SEK NOK DKK ISK": "kr Kr Krona Kronor Krone Kroner Kronen",
    "JPY CNY": "¥",
    "JPY": "円 Yen",
    "CNY": "元 RMB CNH Yuan",
    "CHF": "Fr SFr Franken",
    "PLN": "zł Zloty",
    "CZK": "Kč",
    "HUF": "Ft",
    "RON": "lei",
    "INR": "₹",
    "INR PKR LKR NPR": "Rs",
    "KRW": "₩",
    "RUB": "₽",
    "TRY": "₺ TL",
    "UAH": "₴",
    "ILS": "₪",
    "THB": "฿",
    "VND": "₫",
    "PHP": "₱",
    "NGN": "₦",
}
_CODES = {code: frozenset([code]) for code in _ISO_CODES.split()} | {
    sign.upper(): frozenset(codes.split()) for codes in _SIGNS for sign in _SIGNS[codes].split()
}
_ALSO_WORDS = (
    *("ALL", "AMD", "BAM", "BOB", "COP", "CRC", "CUP", "GEL", "KGS", "MAD", "MDL", "MNT", "MOP"),
    *("PEN", "PHP", "RON", "RUB", "SCR", "SHP", "SOS", "SVC", "TOP", "TRY", "NOK"),
    *("kr", "Kr", "Fr", "Ft", "lei", "Rs", "TL", "Krone", "Franken", "Sterling"),
)
"""These also mean something else, as SVC does service, and NOK not OK."""
_ALSO_WORDS_UPPER = frozenset(map(str.upper, _ALSO_WORDS))
_WORD = re.compile(r"[A-Z]{1,2}\$|\$(?:US|CA)\b|[^\W\d_]+|[^\w\s.,+-]")


def codes_of(name: str) -> frozenset[str]:
    """Return the ISO codes that a name may stand for: one for €, four for kr, none for others."""
    return _CODES.get(unicodedata.normalize("NFKC", name).upper().rstrip("."), frozenset())


def is_unmistakable(name: str) -> bool:
    """Tell whether a name is that of a currency, wherever it stands."""
    return bool(codes_of(name)) and name.upper().rstrip(".") not in _ALSO_WORDS_UPPER


@lru_cache(1024)
def is_currency(name: str) -> bool:
    """Tell whether a name is that of a currency, if it stands beside a sum of money."""
    return name.rstrip(".") in _ALSO_WORDS or is_unmistakable(name)


def names_in(text: str) -> list[str]:
    """List the currencies that are named in an amount, such as 80 kr, or in a phrase."""
    return list(filter(is_currency, dict.fromkeys(_WORD.findall(text))))


def names_in_header(header: str) -> list[str]:
    """List the currencies in a header such as AmountEUR, cost_nok or Parts (€).

    A code that is also a word counts only at the end, so SVC Cost names none.
    """
    if codes_of(header):
        return [header]
    words = _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])|[()\[\]]", " ", header))
    last = [word for word in words[-1:] if codes_of(word) and word.upper() not in ("ALL", "SVC")]
    return list(dict.fromkeys([*filter(is_unmistakable, words), *last]))


def common_codes(names: Iterable[str]) -> frozenset[str]:
    """Return the currencies that all of the names may stand for. An unknown name is its own."""
    return frozenset.intersection(*(codes_of(name) or frozenset([name.upper()]) for name in names))


def known_codes(names: Iterable[str]) -> frozenset[str]:
    """Return the codes that the names may stand for, as far as they are or hold known ones."""
    known = [one for name in names for one in names_in_header(name)]
    return common_codes(known) if known else frozenset()


def code_of(name: str) -> str:
    """Spell a currency in one way: by its ISO code, if the name leaves no doubt of that."""
    codes = codes_of(name.strip())
    return min(codes) if len(codes) == 1 else name.strip().upper()


def are_unlike(name: str, other: str) -> bool:
    """Tell whether two names are known to stand for different currencies."""
    codes, others = known_codes([name]), known_codes([other])
    return bool(codes and others and not codes & others)

"""Currency signs and codes, and whether two of them can mean the same money."""

# ruff: noqa: RUF001

import re

# By sign: the codes that it may stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD BRL",
    "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD",
    "S$": "SGD", "HK$": "HKD", "MX$": "MXN", "NT$": "TWD", "R$": "BRL",
    "€": "EUR", "£": "GBP EGP", "¥": "JPY CNY", "\uffe5": "JPY CNY", "円": "JPY", "元": "CNY TWD",
    "₹": "INR", "Rs": "INR PKR LKR NPR", "₩": "KRW", "원": "KRW", "₽": "RUB", "руб": "RUB",
    "₴": "UAH", "грн": "UAH", "₺": "TRY", "TL": "TRY", "₪": "ILS", "฿": "THB", "₫": "VND",
    "₱": "PHP", "₦": "NGN", "kr": "SEK NOK DKK ISK", "zł": "PLN", "Kč": "CZK", "Ft": "HUF",
    "lei": "RON", "лв": "BGN", "Fr": "CHF", "SFr": "CHF", "Rp": "IDR", "RM": "MYR", "R": "ZAR",
}  # fmt: skip
_OTHER_CODES = "AED BDT BHD DZD ETB GEL GHS JOD KES KWD KZT MAD OMR PEN QAR RSD SAR TND TZS UYU XOF"
_MEANINGS = {sign.casefold(): frozenset(codes.split()) for sign, codes in _SIGNS.items()} | {
    code.casefold(): frozenset({code})
    for code in " ".join([*_SIGNS.values(), _OTHER_CODES]).split()
}


def meanings(sign: str) -> frozenset[str]:
    """The codes that a sign or code may stand for: none if it is no currency."""
    return _MEANINGS.get(sign.casefold().removesuffix("."), frozenset())


def currency_in_format(code: str) -> str:
    """The currency that a workbook's number format shows, or nothing."""
    plain = re.sub(r"\[\$([^\]-]*)[^\]]*\]", r" \1 ", code)
    plain = re.sub(r'\[[^\]]*\]|[_*].|["\\]', "", plain)
    return next(filter(meanings, re.split(r"[\s#0?.,()-]+", plain)), "")

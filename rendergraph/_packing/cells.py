"""Whole numbers as people and spreadsheets write them."""

import re

from .columns import INT64_MIN

_SIGNED = re.compile(r"([+-]?)(.*)", re.DOTALL)
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]+")
_DECIMAL = re.compile(r"([0-9]+)(?:[.,]([0-9]*))?(?:[eE]\+?([0-9]{1,2}))?")
_GROUPED = re.compile(
    r"([1-9][0-9]{0,2}([,.'\u2019_ \xa0\u2009\u202f])(?:[0-9]{2,3}\2)*[0-9]{3})(?:(?!\2)[.,]0+)?"
)
_LONGEST = 64


def _magnitude(text: str, delimiter: str) -> int:
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    decimal = _DECIMAL.fullmatch(text)
    if grouped := _GROUPED.fullmatch(text):
        number = int(grouped[1].replace(grouped[2], ""))
        # Where commas part the cells, a comma is not the decimal mark.
        if decimal and not grouped[2] == delimiter == ",":
            raise ValueError(f"may or may not have a decimal mark; write {number} if that is meant")
        return number
    if not decimal:
        raise ValueError("is not a whole number")
    fraction, exponent = decimal[2] or "", int(decimal[3] or 0)
    if fraction[exponent:].strip("0"):
        raise ValueError("is not a whole number")
    if 0 < len(fraction) < exponent:
        raise ValueError("may have been rounded by a spreadsheet; write all its digits")
    return int(decimal[1] + fraction[:exponent].ljust(exponent, "0"))


def whole_number(cell: str, delimiter: str) -> int:
    """Raises ``ValueError`` with the end of a sentence about the cell."""
    if not cell:
        raise ValueError("is empty")
    signed = _SIGNED.fullmatch(cell.replace("\u2212", "-"))
    if not signed or len(cell) > _LONGEST:
        raise ValueError("is too long for a number")
    number = _magnitude(signed[2], delimiter) * (-1 if signed[1] == "-" else 1)
    if not INT64_MIN < number < -INT64_MIN - 1:
        raise ValueError("does not fit in 63 bits")
    return number

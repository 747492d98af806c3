"""Keeping a user's text as text, wherever it is written."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys((0, 0x200B, 0x200E, 0x200F, 0xFEFF))
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_FORMULA = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
# Spreadsheets turn these into numbers, dates or truth values: 08167000 would lose its zero.
_VALUE = re.compile(r"[-+\d\s.,:/%$()eE]*\d[-+\d\s.,:/%$()eE]*|true|false", re.IGNORECASE)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula or a value.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("Key West")
    ("'=1+1", 'Key West')
    """
    active = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA)
    return f"'{text}" if active or _VALUE.fullmatch(text[:100]) else text


def terminal_text(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def tidy(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
        text = re.sub("[\xa0\u2007\u2009\u202f]", " ", text)
    return text.strip()


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

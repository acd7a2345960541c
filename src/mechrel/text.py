"""Decodes text files as editors and spreadsheets save them."""

import codecs
import re
import unicodedata

from mechrel.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Three odd letters in a row, or one sign that Western engineering text seldom has.
_NOT_WESTERN = re.compile(
    "[^\\x00-\\x7f]{3,}|[^\\x00-\\x7f\\xa0äöüÄÖÜßéèêàâçÉñáíóúåøØ°µ²³±·€\\u2013\\u2019\\u201c\\u201d]|\\w[³²]\\w"
)


def decode(raw: bytes, encoding: str | None = None) -> str:
    """By its byte-order mark, else as UTF-8, else as Windows' Western code page. Lines end in a line feed."""
    guessed = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if guessed is None and head.count(0) > len(head) / 4:
        guessed = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for candidate in [encoding or guessed] if encoding or guessed else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = raw.decode(str(candidate))
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f"there is no encoding '{encoding}'. Try utf-8, utf-16, cp1252 or cp1251.") from None
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text)
    raise InputError("this is not a text file, or it is cut short. Save it again as UTF-8 text.")


def code_page_doubt(raw: bytes) -> str | None:
    """A warning if these bytes are no Unicode, and do not look like Western text either."""
    try:
        raw.decode("utf-8")
    except UnicodeError:
        text = decode(raw)
        if b"\0" not in raw and (found := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, found.start()) + 1
            return (
                f"The study is not UTF-8, and is read in Windows' Western code page, where line {line} holds "
                f"'{found[0][:20]}'. If that is garbled, save the file as UTF-8."
            )
    return None

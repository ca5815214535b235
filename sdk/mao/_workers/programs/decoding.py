"""The encoding of a solver's files, which rarely state it."""

import codecs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SAMPLE_BYTES = 4096
UNKNOWN = "latin-1"
"""Stands for any code page: it gives every byte back as it was, and is right about ASCII."""


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark says so."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def encoding_of(data: bytes) -> str:
    """Without a mark, UTF-16 shows in the zero half of each ASCII character."""
    if marked := marked_encoding(data):
        return marked
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return UNKNOWN
    return "utf-8"

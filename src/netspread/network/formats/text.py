"""The one place where bytes become text."""

import codecs
import re

from netspread.errors import NetspreadError
from netspread.network.formats.source import Source

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]{1,40})")


def decode(source: Source) -> str:
    """The text of a file, with every line ending in a line feed. A guess goes in its notes."""
    data = source.data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise NetspreadError("it is an old or locked Excel workbook. Save it as xlsx or CSV.")
    encoding = source.encoding or _marked_encoding(data)
    text = _guessed(source) if encoding is None else _decoded(data, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files joined end to end have marks inside, and DOS ends a file with Ctrl-Z.
    text = text.replace("\n\ufeff", "\n").lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise NetspreadError(f"line {line}: there is a zero byte, so it is damaged or not text.")
    return text


def opening(source: Source) -> str:
    """The start of the text, decoded loosely: enough to tell its format."""
    start = source.data[:65536]
    try:
        text = start.decode(source.encoding or _marked_encoding(start) or "utf-8", "replace")
    except (LookupError, ValueError, TypeError):
        text = start.decode("latin-1")
    return text.lstrip("\ufeff").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > max(len(zeros) / 4, 8 * others.count(0)):
            return encoding
    declared = _DECLARED.match(data)
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        return declared[1].decode()
    return None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise NetspreadError(
            f"line {line}: the text is not valid {encoding}. Save the file as UTF-8, or name "
            "its encoding with encoding=."
        ) from None
    except (LookupError, ValueError, TypeError):
        raise NetspreadError(f"the encoding {encoding!r} is not known.") from None
    return text


def _guessed(source: Source) -> str:
    try:
        return source.data.decode("utf-8")
    except UnicodeDecodeError as error:
        # In a file that is partly UTF-8, one name could be spelt two ways and become two nodes.
        lines = source.data.splitlines()
        if any(not line.isascii() and _is_utf8(line) for line in lines):
            return _decoded(source.data, "utf-8")
        text = _decoded(source.data, "windows-1252")
        around = text[max(error.start - 15, 0) : error.start + 15]
    word = next(word for word in re.split(r"[ \t\r\n,;]", around) if not word.isascii())
    source.notes.append(
        f"The text is not UTF-8; assumed the code page Windows-1252, which gives {word!r}. "
        "If that is wrong, name another with encoding=."
    )
    return text


def _is_utf8(line: bytes) -> bool:
    return line.decode("utf-8", "ignore").encode() == line

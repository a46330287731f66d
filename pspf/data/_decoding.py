"""From bytes to text."""

import re

from ._errors import ReadError

# A table has too few non-ASCII characters to tell all encodings apart, so the detector chooses only
# among these common ones.
CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\u202a-\u202e\ufeff]")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The file's text, with ``\\n`` for every kind of line end."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError(
            "This is an old .xls workbook, or one with a password. Save it as .xlsx or CSV."
        )
    known = encoding or _evident_encoding(data)
    name = known or _guess_code_page(data)
    try:
        text = data.decode(name)
    except LookupError:
        raise ReadError(f"encoding={name!r} is not a text encoding.", "encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ReadError(
            f"Line {line} is not {name} text. If this is a text file, name its encoding, "
            "as in encoding='cp1250'.",
            "encoding",
        ) from None
    start = text[:4096]
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise ReadError("This is neither a text table nor an .xlsx workbook.")
    if re.match(r'\W?\s*(\{\s*"|\[\s*[{\[]|<(\?xml|!doctype|html|table))', start, re.IGNORECASE):
        raise ReadError("This is JSON, XML or a web page, not a table. Save it as CSV.")
    doubt = "" if known else " That is a guess: if the names look wrong, set the encoding."
    notes.append(f"Read as {name} text.{doubt}")
    # "\r\r\n" is one line end: Python's csv module writes it on Windows unless told otherwise.
    for end in "\r\r\n", "\r\n", "\r":
        text = text.replace(end, "\n")
    return INVISIBLE.sub("", text)


def _evident_encoding(data: bytes) -> str | None:
    # UTF-32 comes first because its little-endian byte-order mark begins with that of UTF-16.
    for name in "UTF-32-LE", "UTF-32-BE", "UTF-16-LE", "UTF-16-BE", "UTF-8":
        if data.startswith("\ufeff".encode(name)):
            return name[:6]
    # A table is mostly ASCII, so in UTF-16 every other byte is zero.
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16-BE"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "UTF-8"


def _guess_code_page(data: bytes) -> str:
    """Guess the legacy encoding of bytes that are not Unicode.

    A wrong guess can garble names, but not digits, which all these code pages share.
    """
    # Isolated non-ASCII bytes are accents or signs in a Latin script. Runs of them are words in
    # another script, and only then is the detector asked.
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}", data):
        from charset_normalizer import from_bytes

        words = [word for word in re.split(rb"[\r\n\t,;]", data[:65536]) if not word.isascii()]
        best = from_bytes(b" ".join(words), cp_isolation=CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"

"""Text files, however they were saved."""

import codecs
import unicodedata
from pathlib import Path

from seizure_lightning.errors import UserError

_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_HEADER_BYTES = 2**27
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REPLACED = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " "}


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with plain line ends and spaces, and without invisible marks."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            content = b"" if too_large else file.read()
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if too_large:
        raise UserError(
            f"{path} is larger than {max_bytes / 2**20:g} MB, the limit for a file of this kind. "
            "Check that it is the file you meant, or split it."
        )
    if content.startswith(_WORKBOOKS):
        raise UserError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    try:
        text = decode(content).rstrip("\0")
    except UnicodeDecodeError as error:
        raise UserError(f"{path} is damaged {error.encoding} text. Save it as UTF-8.") from error
    if "\0" in text:
        raise UserError(f"{path} is not a text file. Save it as UTF-8 text.")
    for old, new in _REPLACED.items():
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", text)


def read_header_text(path: Path) -> str:
    return read_text(path, _MAX_HEADER_BYTES)


def read_sections(path: Path) -> dict[str, list[str]]:
    """The lines under each lower-cased [heading] of a header; those before the first under ""."""
    lines: list[str] = []
    sections = {"": lines}
    for line in map(str.strip, read_header_text(path).split("\n")):
        if line.startswith("[") and line.endswith("]"):
            lines = sections.setdefault(line[1:-1].lower(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def decode(content: bytes) -> str:
    """Follow a byte-order mark; without one try UTF-16, UTF-8, then Windows' Western page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:200].rstrip(b"\0")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")

"""Opens users' files and decodes their text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from exoopt.core.errors import InputError, suggest
from exoopt.core.footprint import note_file

MAX_BYTES = 250_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\0\x1a\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}"
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")
# What Cyrillic, Greek, East Asian and Central European code pages look like when read as the Western one.
_GARBLED = re.compile(r"[\xa1-\xff]{4}|[\ufffdƒ]|[£¥³¹¿¯Ÿ][a-z\xe0-\xff]")


@dataclass(frozen=True)
class Text:
    content: str
    garbled: bool = False
    """Whether its letters beyond ASCII are in a code page that could not be told."""


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            note_file(path)
            if path.stat().st_size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
                raise InputError(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB. Split it.")
    except FileNotFoundError:
        alike = [other.name for other in path.parent.glob(f"*{path.suffix}")] if path.suffix[1:].isalnum() else []
        remedy = suggest(path.name, alike) if alike else "Check the path."
        raise InputError(f"{path} does not exist. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened: {error.strerror}. Check the path, and close any program that holds the file."
        ) from None
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Text with composed accents, "\\n" for every line end, and no invisible marks."""
    garbled = False
    encoding = _wide_encoding(data) or ("utf-8" if encoding and data.startswith(codecs.BOM_UTF8) else encoding)
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{name}: the encoding "{encoding}" is unknown. Use a name such as "cp1250".') from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text. Save it again as UTF-8.") from None
        content = re.sub(rb"[\x80-\xff]+", _as_utf8, data).decode()
        garbled = bool(_GARBLED.search(content))
    start = content[:4096]
    if len(_CONTROL.findall(start)) > max(1, len(start) / 50):
        raise InputError(f"{name} is not a text file. Save it as text in UTF-8, or a table as CSV or xlsx.")
    for mark in _INVISIBLE:
        content = content.replace(mark, "")
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(unicodedata.normalize("NFC", content), garbled)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, letters, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return None


def _as_utf8(run: re.Match[bytes]) -> bytes:
    """Run by run, because a file that two programs have edited may hold both encodings."""
    try:
        run[0].decode()
    except UnicodeError:
        return run[0].decode("cp1252", "replace").encode()
    return run[0]


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or the Western Windows code page."""
    path = Path(path)
    text = decode(read_bytes(path), path.name)
    if text.garbled and (found := _GARBLED.search(text.content)):
        line = text.content.count("\n", 0, found.start()) + 1
        raise InputError(f"{path.name}, line {line}: the text is in an unknown code page. Save the file as UTF-8.")
    return text.content

"""The one place where input files become bytes and text."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gspso.case.sizes import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS
from gspso.errors import InputError
from gspso.read.code_pages import is_legacy, legacy_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f]")
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1f]")
MOST_CONTROL_SHARE = 0.01


class Text(NamedTuple):
    text: str
    is_guessed: bool
    """Whether the code page is a guess, so that names may be garbled."""


def refuse_large(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_FILE_BYTES >> 20} MB; cut it down")


def refuse_many(path: Path | str, rows: int, cells: int, most_cells: int = MAX_CELLS) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (cells, most_cells, "cells")):
        if count > most:
            raise InputError(f"{path} holds more than the limit of {most:,} {what}; cut it down")


def refuse_large_document(path: Path, text: str, most_values: int) -> None:
    """Before YAML or JSON is parsed. Each list or mapping counts as a row."""
    refuse_many(path, text.count("[") + text.count("{"), text.count(",") + text.count("- "), most_values)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        refuse_large(path, path.stat().st_size)
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as failure:
        raise InputError(f"cannot read {path}: {getattr(failure, 'strerror', None) or failure}") from None
    refuse_large(path, len(content))
    return content


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _refuse_binary(text: str, path: Path) -> None:
    head = text[:65536]
    if head.startswith("%PDF") or len(_CONTROLS.findall(head)) > max(1, MOST_CONTROL_SHARE * len(head)):
        raise InputError(
            f"{path} is a binary file; gspso reads cases as YAML or JSON, tables as CSV, JSON, Excel or Parquet"
        )


def decode(content: bytes, path: Path, encoding: str | None = None, words: Sequence[str] = ()) -> Text:
    """Text with `\\n` line ends. `words` are expected in it, and tell one legacy code page from another."""
    form, is_sure = encoding or _unicode_form(content), True
    if not encoding and form == "utf-8" and is_legacy(content):
        text, is_sure = legacy_text(content, words)
    else:
        try:
            text = content.decode(form)
        except (ValueError, LookupError):
            _refuse_binary(content[:65536].decode("latin-1") * (not encoding), path)
            raise InputError(f"{path} is not readable as {form} text; save it again as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    _refuse_binary(text, path)
    return Text(text.replace("\r\n", "\n").replace("\r", "\n"), not is_sure)


def plain_spaces(text: str) -> str:
    """No-break and thin spaces, which come with anything copied from the web, as ordinary ones."""
    return text if text.isascii() else _ODD_SPACES.sub(" ", text)


def user_path(given: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. Where there is none, or no such user, it is a name like any other."""
    try:
        return Path(given).expanduser()
    except RuntimeError:
        return Path(given)

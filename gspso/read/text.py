"""The one place where input files become bytes and text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from gspso.case.limits import MAX_FILE_BYTES
from gspso.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refuse_large(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_FILE_BYTES >> 20} MB; cut it down")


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


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:4096]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Digits and stamps are the same in every code page, so a wrong guess can only garble a name.
    return ["utf-8", "cp1252", "latin-1"]


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with `\\n` line ends, from the given encoding or the one that the content shows."""
    candidates = [encoding] if encoding else _encodings(content)
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except (UnicodeError, LookupError):
            continue
        return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not readable as {candidates[0]} text; save it again as UTF-8")

"""From a path or an open file to its bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from ..errors import LifetimeError

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

MAX_BYTES = 100 * 2**20
_TOO_BIG = f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Load it with pandas and pass the DataFrame."
_PACKED: dict[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp1253", "cp1254", "cp932", "gbk", "cp949")


def _limited(file: IO[str] | IO[bytes]) -> bytes | str:
    content: bytes | str = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise LifetimeError(_TOO_BIG)
    return content


def _unpacked(content: bytes | str) -> bytes | str:
    for mark, opener in _PACKED.items():
        if isinstance(content, bytes) and re.match(mark, content):
            try:
                return _limited(opener(io.BytesIO(content)))
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise LifetimeError(f"The compressed file is damaged: {error}. Fetch or save it again.") from None
    return content


def read_bytes(source: Source) -> bytes | str:
    """The content of a path or an open file, unpacked if it is compressed."""
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(os.path.expanduser(source))
            if path.stat().st_size > MAX_BYTES:
                raise LifetimeError(_TOO_BIG)
            with path.open("rb") as file:
                return _unpacked(_limited(file))
        except OSError as error:
            raise LifetimeError(
                f"The file {str(source)[:200]!r} cannot be read: {error.strerror}. Check its path."
            ) from None
    if not hasattr(source, "read"):
        raise LifetimeError(f"The source must be a path, an open file or a DataFrame, but is {source!r:.60}.")
    return _unpacked(_limited(source))


def _declared(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:400].count(0) > len(content[:400]) / 4:
        return "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    return marked


def decodings(content: bytes | str, encoding: str | None) -> Iterator[tuple[str, str | None]]:
    """The text under each encoding that can read it, with the code page if that is only a guess.

    Digits are the same in all of them, so only names can differ.
    """
    if isinstance(content, str):
        yield content.removeprefix("\ufeff"), None
        return
    known = encoding or _declared(content)
    for name in [known] if known else ("utf-8", *_CODE_PAGES):
        try:
            text = content.decode(name).removeprefix("\ufeff")
        except (UnicodeDecodeError, LookupError):
            continue
        is_guess = not known and name != "utf-8"
        yield text, name if is_guess else None
        if not is_guess:
            return

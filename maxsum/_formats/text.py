"""Between files and text: compression, encodings, tokens, and errors that name a line."""

import bz2
import codecs
import contextlib
import gzip
import itertools
import lzma
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .._arrays import Floats
from .._limits import MEMORY, TEXT
from .._printing import printable

# What things take once they are parsed, in bytes.
WORD_BYTES = 100
_LINE_BYTES = 16
_CHARACTER_BYTES = 4  # for its copies
_ENTRY_BYTES = 24
_VARIABLE_BYTES = 80
_ALWAYS_FITS = 10**6  # so that small files do not ask the system
COMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}
_MAGIC = {".gz": rb"\x1f\x8b", ".xz": rb"\xfd7zXZ", ".bz2": rb"BZh[1-9]"}
# A string, as JSON writes it. No escaped quote opens one, so an unclosed one is scanned once.
QUOTED = r'(?<!\\)"(?:[^"\\\n]|\\.)*+"'
_WHOLE = re.compile(r"[+-]?[0-9]{1,30}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def uncompressed(path: Path) -> Path:
    """Return the path without .gz, .xz or .bz2."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSORS else path


def _parsed_bytes(block: bytes, word_bytes: int) -> int:
    """Estimate the memory that some text takes once it is parsed."""
    codes = np.frombuffer(block, np.uint8)
    is_blank = codes <= ord(" ")
    words = np.count_nonzero(is_blank[:-1] & ~is_blank[1:])
    words += len(block) - len(block.translate(None, b',:;[]{}"'))
    lines = block.count(b"\n") + block.count(b"\r")
    width = 1 if block.isascii() else 4
    return int(words * word_bytes + lines * _LINE_BYTES + len(block) * width * _CHARACTER_BYTES)


def load_bytes(path: Path, word_bytes: int) -> bytearray:
    """Read a file, however it is compressed, unless its words would take too much memory."""
    with path.open("rb") as raw:
        magic = raw.peek(6)
        data = bytearray()
        needed = 0
        suffix = next((key for key, start in _MAGIC.items() if re.match(start, magic)), "")
        stream = COMPRESSORS[suffix](raw) if suffix else raw
        try:
            while block := stream.read(2**22):
                data += block
                needed += _parsed_bytes(block, word_bytes)
                TEXT.check(len(data), f"{path}: reading on")
                MEMORY.check(needed, f"{path}: its first {len(data):,} bytes, once parsed,")
        except (EOFError, lzma.LZMAError, zlib.error, OSError) as error:
            if not suffix:
                raise
            raise ValueError(
                f"{path}: the compressed data is damaged or cut off ({error})"
            ) from None
    return data


def load_text(path: Path, word_bytes: int = WORD_BYTES) -> str:
    """Read a file, however it is compressed or encoded. Invalid bytes become U+FFFD."""
    data = load_bytes(path, word_bytes)
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else ""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    text = data.decode(encoding or "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def without_remarks(text: str) -> str:
    """Blank out remarks that start a word with ``#`` or ``//``, or lie in ``/* */``; lines stay."""
    if "#" not in text and "/" not in text:
        return text
    remark = QUOTED + r'|(?<![^\s,{}\[\]"])(?:((?:#|//).*|/\*(?s:.*?)\*/)|/\*(?s:.*))'
    # The last choice takes an unclosed remark with all that follows, so that it is scanned once.
    return re.sub(remark, lambda found: "\n" * found[1].count("\n") if found[1] else found[0], text)


def _declared_bytes(entries: int, variables: int) -> int:
    return entries * _ENTRY_BYTES + variables * _VARIABLE_BYTES


def check_declared(path: Path, entries: int, variables: int = 0) -> None:
    """Refuse a file whose states, table entries and variables would take too much memory."""
    needed = _declared_bytes(entries, variables)
    if needed > _ALWAYS_FITS:
        MEMORY.check(needed, f"{path}: what it declares")


@contextlib.contextmanager
def replacing(path: Path, mode: str, **options: str) -> Iterator[Any]:
    """Open a file that is written whole or not at all, compressed as its suffix says."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    opener = COMPRESSORS.get(path.suffix.lower(), open)
    try:
        with opener(draft, mode, **options) as file:
            yield file
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def save_text(path: Path, pieces: Iterable[str]) -> None:
    """Write text in that way."""
    with replacing(path, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(pieces)


def shown(word: object) -> str:
    """Quote a token for an error message."""
    return repr(word[:40]) if isinstance(word, str) else "a list"


class Tokens:
    """The words of a file, read in order."""

    def __init__(self, path: Path, text: str, pattern: str | None = None) -> None:
        self.path = path
        self._text = text
        self._pattern = pattern or r"\S+"
        self.words: list[str] = re.findall(pattern, text) if pattern else text.split()
        self.position = 0
        self._memory = MEMORY.most  # asked once, since a file checks its size at each function

    @property
    def left(self) -> int:
        """The number of words not yet read."""
        return len(self.words) - self.position

    def fail(self, cause: str, index: int | None = None) -> NoReturn:
        """Raise an error at the word with this index; by default, the last one read."""
        index = max(0, min(self.position - 1 if index is None else index, len(self.words) - 1))
        word = next(itertools.islice(re.finditer(self._pattern, self._text), index, None), None)
        line = self._text.count("\n", 0, word.start()) + 1 if word else 1
        raise ValueError(f"{self.path}, line {line}: {printable(cause)}")

    def take(self, count: int, what: str) -> list[str]:
        """Read so many words."""
        if count > self.left:
            self.fail(f"the file ends early, in {what}", len(self.words))
        self.position += count
        return self.words[self.position - count : self.position]

    def as_integer(
        self, word: object, what: str, low: float, high: float, index: int | None
    ) -> int:
        """Convert a word to an integer from `low` to `high`."""
        if not (isinstance(word, str) and _WHOLE.fullmatch(word)):
            self.fail(f"{what} must be a whole number, not {shown(word)}", index)
        value = int(word)
        if not low <= value <= high:
            span = f"at least {low}" if high == np.inf else f"from {low} to {high}"
            self.fail(f"{what} must be {span}, not {word}", index)
        return value

    def integer(self, what: str, low: float = 0, high: float = np.inf) -> int:
        """Read an integer from `low` to `high`."""
        place = self.position
        if place == len(self.words):
            self.take(1, what)  # for its error
        self.position += 1
        return self.as_integer(self.words[place], what, low, high, None)

    @staticmethod
    def parse(words: list[str]) -> Floats:
        """Convert words to numbers, or to NaN."""
        try:
            return np.array(words, dtype=np.float64)
        except ValueError:
            return np.array([to_float(word) for word in words])

    def floats(self, words: list[str], what: str, first: int) -> Floats:
        """Convert words, the first of which has the index `first`, to numbers other than NaN."""
        values = self.parse(words)
        self.refuse(np.isnan(values), f"{what} must hold numbers", first)
        return values

    def first_line(self) -> list[str]:
        """Return the words of the first line that has any."""
        return self._text.lstrip().partition("\n")[0].split()

    def check_lines(self, width: int, what: str) -> None:
        """Fail at the first line below the first that has words, but not so many."""
        widths = np.array([len(line.split()) for line in self._text.lstrip().split("\n")])
        wrong = np.flatnonzero((widths[1:] != 0) & (widths[1:] != width))
        if len(wrong):
            self.fail(f"each line needs {what}", int(widths[: wrong[0] + 1].sum()))

    def check_size(
        self, entries: int, most: int, index: int | None = None, variables: int = 0
    ) -> None:
        """Fail if a file declares too much."""
        if entries > most:
            limit = f"the limit of {most:,} states and table entries (max_entries raises it)"
            self.fail(f"the file declares more than {limit}", index)
        if _declared_bytes(entries, variables) > self._memory:
            check_declared(self.path, entries, variables)

    def numbers(self, count: int, what: str) -> Floats:
        """Read so many numbers."""
        return self.floats(self.take(count, what), what, self.position - count)

    def refuse(self, wrong: Any, cause: str, first: int) -> None:
        """Fail at the first word marked `wrong`, counting from the index `first`."""
        if np.count_nonzero(wrong):
            index = first + int(np.argmax(wrong))
            self.fail(f"{cause}, not {shown(self.words[index])}", index)

    def finish(self) -> None:
        """Fail if any word is left."""
        if self.left:
            self.fail(f"unexpected {shown(self.words[self.position])} after the end", self.position)


def to_float(word: object) -> float:
    """Convert a word to a number, or to NaN."""
    try:
        return float(word) if isinstance(word, str) else np.nan
    except ValueError:
        return np.nan

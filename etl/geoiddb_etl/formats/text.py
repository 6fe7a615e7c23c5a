"""Text files in whatever encoding they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import TextIO

from geoiddb.errors import BadInput, GeoidError, NotFound

_CHUNK_BYTES = 1 << 20
_WORDS_JUDGED = 10_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_SIGNS = "°º±²³µ×·§–—‘’“”´…€£©®«»\xa0"
_TONES = "\u0300\u0301\u0303\u0309\u0323"
#: A Vietnamese syllable, with its tone set apart as Windows-1258 has it, or an abbreviation.
_SYLLABLE = re.compile(
    rf"[b-df-hj-np-tv-xzđ]*(?:(?:[aàáâeèéêiíoóôơuùúưy][{_TONES}]?){{1,3}}|ă[{_TONES}]?(?=[cmnpt]))?"
    r"(?:ch?|m|n[gh]?|p|t)?"
)
_ONLY_VIETNAMESE = re.compile(f"^đ|[{_TONES}]|ươ")


def open_binary(path: Path) -> BufferedReader:
    """The file, open for reading, or a refusal that says why not."""
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path} is a {'folder' if path.is_dir() else 'stream'}, not a file")
        return path.open("rb")
    except OSError as error:
        raise file_fault(path, error) from None


def file_fault(path: Path, error: OSError) -> GeoidError:
    kind = NotFound if isinstance(error, FileNotFoundError) else BadInput
    return kind(f"{path}: {error.strerror or error}")


def unknown_format(path: Path, what: str) -> BadInput:
    return BadInput(f"{path} is in an unknown format: it is {what}")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole file, with every kind of line end as a line feed."""
    with open_text(path, detect_encoding(path, encoding)) as file:
        return file.read()


def open_text(path: Path, encoding: str) -> TextIO:
    """The file as text, in an encoding that `detect_encoding` gave."""
    return path.open(encoding=encoding)


def detect_encoding(path: Path, declared: str | None = None) -> str:
    """An encoding in which the whole file decodes: as marked, as declared, or as its bytes show."""
    with open_binary(path) as file:
        start = file.read(4096)
    stated = _marked(start) or declared
    if stated is None and start.count(0) > len(start) / 10:
        raise unknown_format(path, "not a text file, nor a workbook")
    line = _first_undecodable_line(path, stated or "utf-8")
    if line is None:
        return stated or "utf-8"
    code_page = None if stated else _code_page(_foreign_words(path))
    if code_page and _first_undecodable_line(path, code_page) is None:
        return code_page
    raise BadInput(
        f"{path}, line {line}: the text is not {stated or 'UTF-8'}, and its encoding cannot be "
        "told for sure. Save it as UTF-8, or give `encoding=` (cp1258 is Vietnamese, "
        "cp1252 Western)"
    )


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter and digit.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _chunks(path: Path) -> Iterator[bytes]:
    with open_binary(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk + file.readline(_CHUNK_BYTES)


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise BadInput(f"`encoding={encoding}` is unknown: try utf-8, cp1258 or cp1252") from None
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in _chunks(path):
            decoder.decode(chunk)
            line += chunk.count(b"\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return None


def _foreign_words(path: Path) -> set[bytes]:
    """The words of the file that are not plain ASCII."""
    words: set[bytes] = set()
    for chunk in _chunks(path):
        if not chunk.isascii():
            words.update(word for word in _WORD.findall(chunk) if not word.isascii())
        if len(words) > _WORDS_JUDGED:
            break
    return words


def _code_page(words: set[bytes]) -> str | None:
    """Windows-1252 or -1258, if the words make sense in just one, or read the same in both."""
    if any(_UTF8_SEQUENCE.search(word) for word in words):
        return None
    western, vietnamese = (_decoded(words, code_page) for code_page in ("cp1252", "cp1258"))
    syllables = [word for word in vietnamese if _SYLLABLE.fullmatch(word)]
    if any(_ONLY_VIETNAMESE.search(word) for word in syllables):
        return "cp1258" if len(syllables) >= 0.8 * len(vietnamese) else None
    if not all(_is_western(word) for word in western):
        return None
    return "cp1252" if western == vietnamese or len(syllables) < len(vietnamese) else None


def _decoded(words: set[bytes], code_page: str) -> set[str]:
    text = b" ".join(words).decode(code_page, errors="replace").lower()
    return {word for word in re.split(f"[ {_SIGNS}]", text) if not word.isascii()}


def _is_western(word: str) -> bool:
    """Other scripts, read as Windows-1252, give symbols and long runs of accented letters."""
    letters = all(unicodedata.category(character).startswith("L") for character in word)
    return letters and not re.search(r"[^a-z]{3}|^ð", word)

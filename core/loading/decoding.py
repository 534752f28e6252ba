"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from core.loading.rows import BadFile

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ASSUMED = "cp1252"
# French, German, Spanish and Catalan, Portuguese, Italian, Nordic, Icelandic, Estonian.
# š and ž are left out, because they are what a Mac's ö and é look like in this encoding.
ALPHABETS = ["àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüàèòçï", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö", "äöõü"]
USUAL_SIGNS = set("\xa0€£¥¢§°©®™«»‘’“”„–—…•·¿¡±×½¼¾²³ºªµ´")
MAY_BE_INSIDE_A_WORD = set("\xa0’´–—…·ºª")
NOT_ASCII = re.compile(r"[A-Za-z]{0,30}[^\0-\x7f](?:[A-Za-z]|[^\0-\x7f]){0,30}")


def detect(file: IO[bytes], given: str | None) -> str:
    """Raises BadFile unless the whole file can be read in the encoding that it returns."""
    file.seek(0)
    start = file.read(4096)
    encoding = next((name for mark, name in MARKS.items() if start.startswith(mark)), None) or given or _wide(start)
    if (line := _first_undecodable_line(file, encoding or "utf-8")) is None:
        return encoding or "utf-8"
    if encoding:
        raise BadFile(f"line {line} is not valid {encoding}; save the file as UTF-8, or correct --encoding")
    if (doubt := _not_western(file)) is not None:
        raise BadFile(
            f"line {line} is not UTF-8, and as Windows-1252 the file would read '{doubt}'. "
            "Name its encoding with --encoding (cp1252, cp1250, cp1251, mac_roman, cp850, ...), or save it as UTF-8"
        )
    return ASSUMED


def _wide(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(1 << 20), b"")


def _first_undecodable_line(file: IO[bytes], encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in _blocks(file):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        return line + getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
    return None


def _not_western(file: IO[bytes]) -> str | None:
    """A word that no Western European language would write. Code pages do not name themselves, so this is the test."""
    for block in _blocks(file):
        for word in set(NOT_ASCII.findall(block.decode(ASSUMED, errors="replace"))):
            if not _plausible(word):
                return word
    return None


def _plausible(word: str) -> bool:
    letters = {letter.lower() for letter in word if not letter.isascii() and letter not in USUAL_SIGNS}
    if not any(letters <= set(alphabet) for alphabet in ALPHABETS):
        return False
    for before, middle, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if middle in USUAL_SIGNS:
            inside = before.isalpha() and after.isalpha() and middle not in MAY_BE_INSIDE_A_WORD
            if inside or before in "ÃÂ":  # Ã or Â before a sign is UTF-8 that was misread
                return False
        elif not middle.isascii():
            foreign_run = all(letter.isalpha() and not letter.isascii() for letter in (before, after))
            if foreign_run or (middle.isupper() and before.isalpha() and (before.islower() or after.islower())):
                return False
    return True

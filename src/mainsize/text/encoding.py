"""Telling how a text file was saved."""

import codecs
import re
from dataclasses import dataclass

from mainsize.errors import InputError
from mainsize.text.messages import quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ASCII = bytes(range(32, 127)) + b"\t\r\n"
# Western words have no three accents in a row, and no capital A with a tilde before a symbol.
_GARBLED = re.compile(r"[^\x00-\x7f\s]{3}|[\xc2\xc3][\xa0-\xbf]")
_NOT_CODE_PAGES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-8-sig")


@dataclass(frozen=True)
class Encoding:
    """A file's codec and byte-order mark."""

    codec: str
    mark: bytes = b""
    guessed: bool = False
    """Whether the code page is only the likeliest."""

    @property
    def is_wide(self) -> bool:
        """Whether ASCII characters take more than a byte."""
        return self.codec.startswith(("utf-16", "utf-32"))

    @property
    def narrow_codec(self) -> str:
        """The codec of what `narrow` returns."""
        return "utf-8" if self.is_wide else self.codec

    def narrow(self, data: bytes, name: str) -> bytes:
        """The file without its mark, in a form where ASCII is ASCII."""
        return self.decode(data, name).encode() if self.is_wide else data[len(self.mark) :]

    def restore(self, narrow: bytes) -> bytes:
        """The inverse of `narrow`."""
        return self.mark + (narrow.decode().encode(self.codec) if self.is_wide else narrow)

    def require_plausible(self, text: str, place: str) -> None:
        """Refuse text that shows a guessed code page to be the wrong one."""
        if self.guessed and _GARBLED.search(text):
            raise InputError(
                f"{place}: {quoted(text)} is garbled, as the file is neither UTF-8 nor Western European; "
                'save it as UTF-8, or name its code page in the problem file, as in encoding = "cp1251"'
            )

    def decode(self, data: bytes, name: str) -> str:
        """The file's text."""
        try:
            return data[len(self.mark) :].decode(self.codec)
        except UnicodeError as error:
            raise InputError(f"{name}: not valid {self.codec} text; save it again as UTF-8") from error


def detect_encoding(data: bytes, code_page: str = "") -> Encoding:
    """Go by the mark, then by the shape of UTF-16 or UTF-8, then by `code_page`, then by Windows-1252."""
    stated = _code_page(code_page) if code_page else ""
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return Encoding(codec, mark)
    even, odd = data[0:64:2], data[1:64:2]
    for letters, zeros, codec in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in letters and zeros.count(0) > len(zeros) // 2:
            return Encoding(codec)
    if _decodes(data, "utf-8"):
        return Encoding("utf-8")
    if stated:
        return Encoding(stated)
    return Encoding("cp1252" if _decodes(data, "cp1252") else "latin-1", guessed=True)


def _code_page(name: str) -> str:
    try:
        codec = codecs.lookup(name).name
        if codec.startswith(("utf-16", "utf-32", "utf-8")):
            return ""
        if codec not in _NOT_CODE_PAGES and _ASCII.decode(codec) == _ASCII.decode():
            return codec
    except (LookupError, ValueError):
        pass
    raise InputError(f'encoding {quoted(name)} is not a known code page; write one such as "cp1250"')


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeError:
        return False
    return True

"""Bytes to text, in the one place that decides a file's encoding."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from kstep_core.errors import InputError, Message, Named
from kstep_core.sources.raw.limits import check_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)""")
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_FOREIGN_BYTES = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,200}")
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")
# The Latin code pages differ in a few letters only. Each is known by the alphabets that it was made for.
_ALPHABETS = (
    ("cp1252", "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßºª"),
    ("cp1254", "çğıi̇öşüâîû"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôřšťúůýž"),
    ("cp1250", "čćđšž"),
    ("cp1257", "ąčęėįšųūžāēģīķļņ"),
)
_SAMPLE_BYTES = 4096
_SAMPLE_WORDS = 2000


class Text(NamedTuple):
    """A file's text with plain newlines, and a warning if its encoding had to be guessed."""

    content: str
    warnings: tuple[str, ...] = ()


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Return a file's text, by its byte-order mark, else `encoding`, else UTF-8, else its likeliest code page."""
    check_file(path)
    data = path.read_bytes()
    encoding = _evident_encoding(data) or encoding
    try:
        content, warnings = Text(data.decode(encoding)) if encoding else _decode_unmarked(data, path.name)
    except LookupError as error:
        known = Message("Save it as UTF-8, or give ", Named("encoding"), " a name such as cp1252")
        raise InputError(f"The encoding of {path.name} is not a known one. {known}.") from error
    except ValueError as error:
        expected = f"{encoding} text" if encoding else "a text file in a known encoding"
        raise InputError(
            f"{path.name} is not {expected}. Save it as UTF-8, or give its ", Named("encoding"), "."
        ) from error
    opening = content[:_SAMPLE_BYTES]
    if "\0" in opening and (_BINARY.search(opening) or not opening.strip("\0")):
        raise InputError(f"{path.name} is not a text file. Check that its ending matches its format.")
    content = content.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if content.startswith("```"):
        content = "\n" + content.partition("\n")[2].rstrip().removesuffix("```")
    return Text(content, warnings)


def _decode_unmarked(data: bytes, name: str) -> Text:
    try:
        return Text(data.decode())
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return Text(data.decode(declared[1].decode()))
    content = data.decode(errors="replace")
    damaged = content.count("\ufffd")
    # Text in a code page seldom forms valid UTF-8 by chance, so mostly valid text is UTF-8 with damage.
    if len(content) - len(content.encode("ascii", errors="ignore")) > 2 * damaged:
        return Text(content, (f"{name}, line {line}: a byte is not UTF-8, and shows as \ufffd. Retype that value.",))
    encoding = likeliest_code_page(data)
    return Text(data.decode(encoding), (guess_warning(name, encoding),))


def guess_warning(name: str, encoding: str) -> str:
    """Return the warning that a file's code page was guessed."""
    return Message(
        f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, give ", Named("encoding"), "."
    )


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def likeliest_code_page(data: bytes) -> str:
    """Return the Windows code page that best explains the words which are not ASCII."""
    words = []
    for line in data.splitlines():
        if not line.isascii():
            words += _FOREIGN_BYTES.findall(line)
            if len(words) > _SAMPLE_WORDS:
                break
    sample = b" ".join(words[:_SAMPLE_WORDS])
    foreign = bytes(byte for byte in sample if byte > 0x7F)
    if len(foreign) > 0.6 * len(sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS)).best():
            return best.encoding

    def fit(candidate: tuple[str, str]) -> int:
        return sum(letter.lower()[0] in candidate[1] for letter in foreign.decode(candidate[0], errors="replace"))

    return max(_ALPHABETS, key=fit)[0]

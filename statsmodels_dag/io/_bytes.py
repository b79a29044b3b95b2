"""From a path to text: compression, archives and encodings."""

import codecs
import contextlib
import importlib
import io
import re
import tarfile
import zipfile
from pathlib import Path

from .._errors import MAX_BYTES, check_size, require

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["gb18030", "big5", "cp932", "euc_jp", "cp949"]


def unpack(path: Path) -> bytes:
    """The file's bytes with any compression undone, going by content and not by name."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file in it.")
    data = path.read_bytes()
    try:
        for _ in range(2):  # An archive may sit inside a compressed file, or the reverse.
            data = _unpack_once(data, path)
    except (ValueError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each module has errors of its own, and may be absent.
        raise ValueError(
            f"{path} is compressed, and cannot be unpacked ({error}). It may be cut short or "
            "locked: copy it again, or unpack it yourself."
        ) from error
    return data


def _unpack_once(data: bytes, path: Path) -> bytes:
    source = io.BytesIO(data)
    if module := next((name for name, mark in _PACKERS.items() if re.match(mark, data)), None):
        try:
            stream = importlib.import_module(module).open(source)
        except ImportError:
            raise ImportError(
                f"{path} is compressed, and this Python was built without {module}. Unpack the "
                "file yourself."
            ) from None
    elif data.startswith(b"\x28\xb5\x2f\xfd"):
        arrow = require("pyarrow", "files", "Reading a Zstandard file")
        stream = arrow.CompressedInputStream(source, "zstd")
    elif data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
                return data
            member = archive.getinfo(_only_member(names, path))
            check_length(member.file_size, path)
            return archive.read(member)
    elif data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=source) as tape:
            files = {entry.name: entry for entry in tape if entry.isfile()}
            entry = files[_only_member(list(files), path)]
            return data[entry.offset_data : entry.offset_data + entry.size]
    else:
        return data
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(2**22):
            unpacked.write(chunk)
            check_length(unpacked.tell(), path)
    return unpacked.getvalue()


def check_length(length: int, path: Path) -> None:
    check_size(f"Unpacking {path}", length, MAX_BYTES, "bytes", "Split the file.")


def _only_member(names: list[str], path: Path) -> str:
    files = [name for name in names if not name.endswith("/") and Path(name).name[:1] != "."]
    if len(files) != 1:
        raise ValueError(
            f"{path} holds {len(files)} files ({', '.join(files[:8])}), and one was expected. "
            "Unpack it, and read the file that you want."
        )
    return files[0]


def decode(data: bytes, encoding: str | None, path: Path) -> tuple[str, str | None]:
    """The text with plain line ends, and the name of the encoding if that was a guess."""
    guess = None
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f'The encoding "{encoding}" is not known. Usual ones are "utf-8", "cp1252" and "gbk".'
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{path}, line {line}: the bytes are not {encoding} text. Name the file's "
                f'encoding, as in encoding="{_fitting_encoding(data)}".'
            ) from None
        guess = _fitting_encoding(data)
        text = data.decode(guess)
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if "\0" in text:  # Fixed-width exports pad their cells with it.
        text = re.sub('\0+(?![^,;\t|"\n])', "", text)
    if "\0" in text:
        raise ValueError(
            f"{path} is damaged, or is not a table in text, JSON, Parquet or a workbook. "
            "Save it as one of those."
        )
    if not text.isascii():  # Files that were joined end to end each bring their mark.
        text = text.replace("\n\ufeff", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Digits and separators in UTF-16 have a zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _fitting_encoding(data: bytes) -> str:
    """The likeliest of the encodings in which all the bytes are text."""
    for name in (_marked_encoding(data) or "utf-8", _code_page(data), "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            data.decode(name)
            return name
    return "latin-1"


def _code_page(data: bytes) -> str:
    # Detectors do badly on a few accents among digits, which is what Western text looks like.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = [line for line in data[: 2**20].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(words[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"

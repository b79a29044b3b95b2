"""The container of saved models: a zip file of one JSON document and NumPy arrays."""

import io
import json
import math
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from .. import __version__
from .._errors import MAX_BYTES, MAX_ROWS
from ._formats import NEWEST, format_of

_PACKAGE = "statsmodels-dag"
_MANIFEST = "manifest.json"
# All that zipfile, json and numpy raise on bytes that are not what they should be.
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_FAULTS += (ValueError, KeyError, TypeError, OverflowError, MemoryError)  # type: ignore[assignment]


def write_archive(stream: IO[bytes], content: Any, arrays: list[np.ndarray]) -> None:
    """Write JSON values and arrays. The same content always gives the same bytes."""
    manifest = {
        "package": _PACKAGE,
        "format": format_of(content),
        "version": __version__,
        "arrays": len(arrays),
        "content": content,
    }
    members = {_MANIFEST: json.dumps(manifest, indent=1, allow_nan=False).encode()}
    for number, array in enumerate(arrays):
        buffer = io.BytesIO()
        np.save(buffer, np.array(array, order="C"), allow_pickle=False)
        members[f"arrays/{number}.npy"] = buffer.getvalue()
    if (size := sum(map(len, members.values()))) > MAX_BYTES:
        raise ValueError(
            f"The model holds {size:,} bytes, and a file at most {MAX_BYTES:,}. Use pickle."
        )
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)


def damaged(name: str, cause: object) -> ValueError:
    return ValueError(
        f"{name} is damaged and cannot be loaded ({cause}). Restore it from a copy, or fit and "
        "save again."
    )


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """At most as many bytes as the member states. zipfile unpacks other methods without a bound."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is neither stored nor deflated")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _array(data: bytes) -> np.ndarray:
    """NumPy allocates what the header states, so that is first compared with what follows it."""
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    size = len(data) - stream.tell()
    count: int = math.prod(map(int, shape))
    if count * dtype.itemsize != size or (not size and max([0, *shape]) > MAX_ROWS):
        raise ValueError(f"an array of shape {shape} has {size:,} bytes")
    if not dtype.itemsize and count:
        raise ValueError("an array has elements of no size")
    return npy.read_array(io.BytesIO(data), allow_pickle=False)


def read_archive(stream: IO[bytes], name: str) -> tuple[Any, list[np.ndarray]]:
    """The content and the arrays, each checked against its checksum. `name` is for errors."""
    start = stream.read(30 + len(_MANIFEST))
    if not (start.startswith(b"PK") and start.endswith(_MANIFEST.encode())):
        hint = " It looks like a pickle, which pickle.load reads." * start.startswith(b"\x80")
        raise ValueError(
            f"{name} was not written by statsmodels_dag.save, or its start is damaged.{hint}"
        )
    try:
        with zipfile.ZipFile(stream) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it would unpack to over {MAX_BYTES:,} bytes")
            manifest = json.loads(_member(archive, _MANIFEST))
            if manifest["package"] != _PACKAGE or not manifest["format"] >= 1:
                raise ValueError("it does not name this package and a format")
            if manifest["format"] <= NEWEST:
                names = (f"arrays/{i}.npy" for i in range(manifest["arrays"]))
                return manifest["content"], [_array(_member(archive, name)) for name in names]
    except _FAULTS as error:
        raise damaged(name, error) from error
    raise ValueError(
        f"{name} has format {manifest['format']}, from version {manifest.get('version')} of "
        f"{_PACKAGE}. This is version {__version__}, which reads formats up to {NEWEST}. Upgrade "
        "the package."
    )

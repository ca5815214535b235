"""Named arrays as checksummed bytes.

A blob is a CRC-32 of the rest, the header's length (both little-endian 32-bit), a JSON header of
`[name, dtype, shape]` entries, and each array's raw bytes. Only numbers can be stored or loaded.
"""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mao._model.errors import StoreError

_WORD = struct.Struct("<I")


def pack(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    header = _header(tuple([(name, a.dtype, a.shape) for name, a in arrays.items()]))
    parts: list[Any] = [
        _WORD.pack(len(header)),
        header,
        *map(np.ascontiguousarray, arrays.values()),
    ]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_WORD.pack(checksum), *parts])


@lru_cache(maxsize=256)
def _header(entries: tuple[tuple[str, np.dtype[Any], tuple[int, ...]], ...]) -> bytes:
    return json.dumps([[name, dtype.str, shape] for name, dtype, shape in entries]).encode()


def unpack(blob: bytes) -> dict[str, NDArray[Any]]:
    """Read-only views of the blob."""
    intact = isinstance(blob, bytes) and len(blob) >= 8
    if not intact or _WORD.unpack_from(blob)[0] != zlib.crc32(memoryview(blob)[4:]):
        raise StoreError("the store is damaged: a record fails its checksum")
    offset = 8 + _WORD.unpack_from(blob, 4)[0]
    arrays = {}
    for name, dtype, shape in json.loads(blob[8:offset]):
        arrays[name] = np.frombuffer(blob, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays

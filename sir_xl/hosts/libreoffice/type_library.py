"""Writes a UNO type library (.rdb) holding one interface, so that users need no SDK.

The layout is specified in LibreOffice's unoidl/README.md.
"""

import struct
from collections.abc import Mapping, Sequence

_MAGIC = b"UNOIDL\xff\x00"
_MODULE, _INTERFACE, _IN_PARAMETER = b"\x00", b"\x05", b"\x00"
_HEADER_SIZE = len(_MAGIC) + 8


def interface_library(full_name: str, methods: Mapping[str, Sequence[str]]) -> bytes:
    """Each method takes its named parameters as `any`, and returns rows of `any`."""
    body = _INTERFACE + _count(1) + _text("com.sun.star.uno.XInterface")
    body += _count(0) + _count(0)  # optional bases, attributes
    body += _count(len(methods))
    for method, parameters in methods.items():
        body += _text(method) + _text("[][]any") + _count(len(parameters))
        body += b"".join(_IN_PARAMETER + _text(name) + _text("any") for name in parameters)
        body += _count(0)  # exceptions
    # From the interface outward, each name is the one entry of the module around it.
    payload_at = _HEADER_SIZE
    for name in reversed(full_name.split(".")):
        name_at = _HEADER_SIZE + len(body)
        body += name.encode("ascii") + b"\x00"
        module_at = _HEADER_SIZE + len(body)
        body += _MODULE + _count(1) + _count(name_at) + _count(payload_at)
        payload_at = module_at
    root_entry_at = _HEADER_SIZE + len(body) - 8
    return _MAGIC + _count(root_entry_at) + _count(1) + body


def _count(number: int) -> bytes:
    return struct.pack("<I", number)


def _text(text: str) -> bytes:
    return _count(len(text)) + text.encode("ascii")

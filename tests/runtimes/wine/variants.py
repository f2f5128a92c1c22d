"""VBA's values as 64-bit COM VARIANTs. pywin32 could not send an error value or a 1-based array."""

import ctypes
import struct
from ctypes import byref, c_long, c_void_p

from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject

SIZE = 24
_EMPTY, _NULL, _I4 = 0, 1, 3
_R8, _CY, _DATE, _BSTR, _DISPATCH, _ERROR, _BOOL, _VARIANT = range(5, 13)
_ARRAY = 0x2000
_CELL_ERROR, _MISSING = 0x800A0000, 0x80020004
_GET_IDS_OF_NAMES, _INVOKE = 5, 6

_ole = ctypes.WinDLL("oleaut32")
_ole.SysAllocString.restype = _ole.SafeArrayCreate.restype = c_void_p


def pack(value):
    if value is vba.EMPTY:
        return bytes(SIZE)
    if value is vba.MISSING:
        return _variant(_ERROR, "I", _MISSING)
    if isinstance(value, vba.VBAErrorValue):
        return _variant(_ERROR, "I", _CELL_ERROR + value.number)
    if isinstance(value, vba.VBADate):
        return _variant(_DATE, "d", value.serial)
    if isinstance(value, vba.VBACurrency):
        return _variant(_CY, "q", int(value * 10_000))
    if isinstance(value, vba.VBAArray):
        limits = [n for low, high in value.bounds for n in (high - low + 1, low)]
        array = _ole.SafeArrayCreate(_VARIANT, value.dimensions, (c_long * len(limits))(*limits))
        ctypes.memmove(_data(array), b"".join(map(pack, value.items)), SIZE * value.size)
        return _variant(_ARRAY | _VARIANT, "Q", array)
    if isinstance(value, bool):
        return _variant(_BOOL, "h", -value)
    if isinstance(value, int):
        return _variant(_I4, "i", value)
    if isinstance(value, float):
        return _variant(_R8, "d", value)
    if isinstance(value, str):
        return _variant(_BSTR, "Q", _ole.SysAllocString(value))
    if isinstance(value, Dispatch):
        return _variant(_DISPATCH, "Q", value.pointer.value)
    raise TypeError(f"a {type(value).__name__} was passed to Python, and not its value")


def unpack(variant):
    kind, pointer = struct.unpack_from("<H6xQ", variant)
    if kind == _ARRAY | _VARIANT:
        (dimensions,) = struct.unpack("<H", ctypes.string_at(pointer, 2))
        limits = struct.iter_unpack("<Ii", ctypes.string_at(pointer + 24, 8 * dimensions))
        array = vba.VBAArray([(low, low + count - 1) for count, low in limits][::-1], items=[])
        cells = ctypes.string_at(_data(pointer), SIZE * array.size)
        array.items = [unpack(cells[k : k + SIZE]) for k in range(0, len(cells), SIZE)]
        return array
    return {
        _EMPTY: lambda: vba.EMPTY,
        _NULL: lambda: None,
        _I4: lambda: float(struct.unpack_from("<i", variant, 8)[0]),
        _R8: lambda: struct.unpack_from("<d", variant, 8)[0],
        _BSTR: lambda: ctypes.wstring_at(pointer) if pointer else "",
        _BOOL: lambda: bool(pointer & 0xFFFF),
        _DISPATCH: lambda: Dispatch(pointer),
    }[kind]()


class Dispatch(VBAObject):
    """A COM object, late-bound as VBA binds it."""

    def __init__(self, pointer):
        self.pointer = c_void_p(pointer)

    def vba_get(self, name, args=(), named=None):
        no_interface, member = bytes(16), c_long()
        status = self._method(
            _GET_IDS_OF_NAMES, no_interface, byref(ctypes.c_wchar_p(name)), 1, 0, byref(member)
        )
        result, fault = ctypes.create_string_buffer(SIZE), ctypes.create_string_buffer(64)
        if status >= 0:
            passed = ctypes.create_string_buffer(b"".join(map(pack, reversed(args))))
            parameters = struct.pack("<QQII", ctypes.addressof(passed), 0, len(args), 0)
            status = self._method(
                _INVOKE,
                member.value,
                no_interface,
                0,
                1,
                parameters,
                result,
                fault,
                byref(c_long()),
            )
        if status < 0:
            (text,) = struct.unpack_from("<Q", fault, 16)
            described = ctypes.wstring_at(text) if text else f"COM error {status & 0xFFFFFFFF:#x}"
            raise vba.error(440, described)
        return unpack(result.raw)

    def _method(self, position, *arguments):
        table = ctypes.cast(self.pointer, ctypes.POINTER(ctypes.POINTER(c_void_p)))[0]
        # On 64-bit Windows an integer is passed as a pointer is.
        prototype = ctypes.WINFUNCTYPE(c_long, *[c_void_p] * (1 + len(arguments)))
        return prototype(table[position])(self.pointer, *arguments)


def _variant(kind, layout, value):
    return struct.pack(f"<H6x{layout}", kind, value).ljust(SIZE, b"\0")


def _data(array):
    return c_void_p.from_address(array + 16).value

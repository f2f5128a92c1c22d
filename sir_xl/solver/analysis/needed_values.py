"""Which values a model needs, lacks or leaves unused, even while it cannot yet be solved."""

from collections.abc import Callable, Mapping

from sir_xl.solver.analysis.r0.inference.declarations import is_declaration
from sir_xl.solver.core.errors import InvalidInput, MissingValue
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.reading import Reading

GIVEN, MISSING, NOT_USED = "given", "missing", "not used"
# Small, so that what is left of a whole after several shares is still positive.
_STAND_IN, _OTHER = Entry(1e-3), Entry(1e6)
_MOST_MISSING = 150
_Read = Callable[[Mapping[str, Entry]], Reading]


def needed_values(read: _Read, values: Mapping[str, Entry]) -> dict[str, str]:
    """The missing names, then the rows of values. Each missing one is stood in for, in turn."""
    missing: dict[str, Entry] = {}
    reading = None
    while reading is None and len(missing) < _MOST_MISSING:
        try:
            reading = read({**values, **missing})
        except InvalidInput as fault:
            if isinstance(fault, MissingValue) and fault.name not in missing:
                missing[fault.name] = _STAND_IN
            elif missing and _fault(read, {**values, **dict.fromkeys(missing, _OTHER)}) != str(
                fault
            ):
                break  # the stand-ins are to blame, so the other rows are not judged
            else:
                raise
    rows = {name: one for name, one in values.items() if one.value is not None or one.fault}
    unused = _unused(reading, rows) if reading else set()
    statuses = {name: NOT_USED if name in unused else GIVEN for name in rows if name not in missing}
    return dict.fromkeys(missing, MISSING) | statuses


def _fault(read: _Read, values: Mapping[str, Entry]) -> str:
    try:
        read(values)
    except InvalidInput as fault:
        return str(fault)
    return ""


def _unused(reading: Reading, rows: Mapping[str, Entry]) -> set[str]:
    """Rows are told by their places, since the model may know one by another name."""
    entries = reading.vocabulary.values.entries
    used = {entries[name].place for name in reading.values_in_use if name in entries}
    return {
        name for name, one in rows.items() if one.place not in used and not is_declaration(name)
    }

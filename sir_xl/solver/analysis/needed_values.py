"""Says which values a model needs, lacks or leaves unused, even while it cannot yet be solved.

Reading a model stops at the first value that is missing. To find them all, that one is given a
stand-in and the model is read again, until it can be read.
"""

from collections.abc import Callable, Mapping

from sir_xl.solver.analysis.r0.inference.declarations import is_declaration
from sir_xl.solver.core.errors import InvalidInput, MissingValue
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.reading import Reading

GIVEN, MISSING, NOT_USED = "given", "missing", "not used"
# Small, so that what is left of a whole after several shares is still positive.
_STAND_IN = Entry(1e-3)
# Far from the first, so that an error which depends on the stand-ins comes out differently.
_OTHER_STAND_IN = Entry(1e6)
# Each missing value costs one more reading of the model.
_MOST_MISSING = 150

_Read = Callable[[Mapping[str, Entry]], Reading]


def needed_values(read: _Read, values: Mapping[str, Entry]) -> dict[str, str]:
    """Returns MISSING for each name that is needed, then GIVEN or NOT_USED for each row of values.

    read(values) reads the model. If it fails for a reason that no value could mend, that is raised.
    """
    missing, reading = _read_with_stand_ins(read, values)
    rows = {name: row for name, row in values.items() if row.value is not None or row.fault}
    unused = _unused(reading, rows) if reading else set()
    statuses = dict.fromkeys(missing, MISSING)
    for name in rows:
        if name not in missing:
            statuses[name] = NOT_USED if name in unused else GIVEN
    return statuses


def _read_with_stand_ins(
    read: _Read, values: Mapping[str, Entry]
) -> tuple[list[str], Reading | None]:
    """Returns the missing names, and the reading if the stand-ins were enough to get one."""
    missing: list[str] = []
    while len(missing) < _MOST_MISSING:
        try:
            return missing, read({**values, **dict.fromkeys(missing, _STAND_IN)})
        except InvalidInput as error:
            if isinstance(error, MissingValue) and error.name not in missing:
                missing.append(error.name)
            elif missing and _depends_on_stand_ins(error, read, values, missing):
                break
            else:
                raise
    return missing, None


def _depends_on_stand_ins(
    error: InvalidInput, read: _Read, values: Mapping[str, Entry], missing: list[str]
) -> bool:
    """Says whether other stand-ins would change what the user is told.

    The whole message is compared, whatever its words. An error of the same kind is not enough: it
    may quote a number made from the stand-ins, which the user never typed.
    """
    try:
        read({**values, **dict.fromkeys(missing, _OTHER_STAND_IN)})
    except InvalidInput as other_error:
        return str(other_error) != str(error)
    return True


def _unused(reading: Reading, rows: Mapping[str, Entry]) -> set[str]:
    """Returns the names of the rows that the model does not use.

    Rows are told apart by their places, since the model may know one by another name.
    """
    entries = reading.vocabulary.values.entries
    used_places = {entries[name].place for name in reading.values_in_use if name in entries}
    return {
        name
        for name, row in rows.items()
        if row.place not in used_places and not is_declaration(name)
    }

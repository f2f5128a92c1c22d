"""Values with a column for each group, and the contacts between the groups."""

import re
from collections.abc import Iterable, Mapping

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_GROUPS
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary

CONTACTS = re.compile(r"(?i)contacts?[ _](of|with)[ _](\S.*)")


def in_group(name: str, group: str) -> str:
    return f"{name}_{group}"


def contacts_name(of: str, met: str) -> str:
    return f"contacts_{of}_{met}"


def group_name(label: str) -> str:
    """As it ends a name: the group "under 5" has S_under_5."""
    return "_".join(label.split())


class Groups:
    """Adds to `values` a name for each group's own value, and for each of the contacts.

    `owners` gives the plain name and the group of each such name. A name in `separate` was given
    group by group; any other holds for all.
    """

    def __init__(self, values: Values, contacts: Mapping[str, Entry]) -> None:
        self.values = values
        self.names = list(next(iter(contacts.values())).by_group)
        if not 1 <= len(self.names) <= MAX_GROUPS:
            raise InvalidInput(f"values has {len(self.names)} groups. Use {MAX_GROUPS} at most.")
        self.owners: dict[str, tuple[str, str]] = {}
        self.separate: set[str] = set()
        self.own: set[str] = set()
        self._declared: set[str] = set()
        for label, entry in list(values.entries.items()):
            if label not in contacts and label.isidentifier():
                self._declare(label, entry)
        self._add_contacts(contacts)

    @classmethod
    def of(cls, values: Values) -> "Groups | None":
        contacts = {
            label: entry
            for label, entry in values.entries.items()
            if entry.by_group and CONTACTS.fullmatch(label)
        }
        for label in [label for label, entry in values.entries.items() if entry.by_group][:1]:
            if not contacts:
                raise InvalidInput(
                    f'values has {quoted(label)} for each group, but no "contacts of" a group. '
                    "Add those for each."
                )
        return cls(values, contacts) if contacts else None

    def declare_columns(self, vocabulary: Vocabulary) -> None:
        """One number of people could be each group's or everyone's, unless it is 0."""
        starts = vocabulary.starts | ({"N": "N"} if "N" in self.values else {})
        for column, label in starts.items():
            entry = self.values[label] if label else Entry(0.0)
            if not entry.by_group and entry.value and not isinstance(entry.value, str):
                raise InvalidInput(
                    f"{quoted(column)} in {entry.place} is given for one group only. Give each "
                    "group its own number, 0 if it has none."
                )
            if column != label:
                self._declare(column, entry)
        vocabulary.people |= {in_group(n, group) for n in vocabulary.people for group in self.names}

    def needed_with(self, name: str) -> Iterable[str]:
        """The groups' own values that come with a plain name."""
        if name not in self._declared:
            return ()
        return [full for group in self.names if (full := in_group(name, group)) in self.own]

    def all_contacts(self) -> list[str]:
        return [contacts_name(of, met) for of in self.names for met in self.names]

    def _declare(self, name: str, entry: Entry) -> None:
        self._declared.add(name)
        if entry.by_group:
            self.separate.add(name)
        for group in self.names:
            full = in_group(name, group)
            is_given = full in self.values and full not in self.owners
            if entry.by_group:
                given = entry.by_group.get(group)
                if given is None or (given.value is None and not given.fault):
                    row = f"{quoted(name)} in {entry.place}"
                    given = Entry(0.0, fault=f"{row} has no value for {group[:20]}. Add one.")
                self.values.define(full, given)
            elif not is_given:
                self.values.define(full, Entry(0.0, entry.place, in_model=entry.in_model))
            self.owners[full] = name, group
            if entry.by_group or is_given:
                self.own.add(full)

    def _add_contacts(self, contacts: Mapping[str, Entry]) -> None:
        rows: dict[str, Entry] = {}
        ways = set()
        for label, entry in contacts.items():
            way, typed = CONTACTS.findall(label)[0]
            group = names.find(group_name(typed), self.names)
            if group is None or group in rows:
                raise InvalidInput(
                    f"{entry.place} is {quoted(label)}. Give one row of contacts for each group "
                    f"in the header: {', '.join(self.names)[:80]}."
                )
            rows[group] = entry
            ways.add(way.casefold())
        if len(ways) > 1:
            raise InvalidInput('values has both "contacts of" and "contacts with". Use one way.')
        for group in self.names:
            if group not in rows:
                raise InvalidInput(f'values has no "contacts {min(ways)} {group[:20]}". Add it.')
            for other in self.names:
                pair = (group, other) if ways == {"of"} else (other, group)
                entry = rows[group].by_group.get(other) or Entry(None)
                self.values.define(contacts_name(*pair), entry)

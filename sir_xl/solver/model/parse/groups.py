"""Reads values that have a column for each group, and the contacts between the groups.

This only gives each group's values their names. `compile.stratify` writes the model out with them.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_GROUPS
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# The label of a row of the contact matrix. It captures "of" or "with", and the group.
CONTACTS = re.compile(r"(?i)contacts?[ _](of|with)[ _](\S.*)")
CONTACTS_PREFIX = "contacts_"


def in_group(name: str, group: str) -> str:
    """Return the name of one group's copy of a column or a value, such as S_young."""
    return f"{name}_{group}"


def contacts_name(of: str, met: str) -> str:
    """Return the name of the contacts that a person in group `of` has with group `met`."""
    return f"{CONTACTS_PREFIX}{of}_{met}"


def group_name(label: str) -> str:
    """Return a group's label as it ends a name: the group "under 5" has S_under_5."""
    return "_".join(label.split())


class Owner(NamedTuple):
    """The two halves of a name such as S_young."""

    name: str
    group: str


def declare_groups(values: Values) -> "Groups | None":
    """Add a row to `values` for each group's own value and for each contact.

    Return the groups, or None if there are none.
    """
    by_group = {label: entry for label, entry in values.entries.items() if entry.by_group}
    if not by_group:
        return None
    contacts = {label: entry for label, entry in by_group.items() if CONTACTS.fullmatch(label)}
    if not contacts:
        first_label = next(iter(by_group))
        raise InvalidInput(
            f'values has {quoted(first_label)} for each group, but no "contacts of" a group. '
            "Add those for each."
        )
    group_names = list(next(iter(contacts.values())).by_group)
    if len(group_names) > MAX_GROUPS:
        raise InvalidInput(f"values has {len(group_names)} groups. Use {MAX_GROUPS} at most.")
    groups = Groups(group_names, values)
    for label, entry in list(values.entries.items()):
        if label not in contacts and label.isidentifier():
            groups.declare(label, entry)
    _define_contacts(contacts, group_names, values)
    return groups


class Groups:
    """Keeps track of which names in values belong to which group.

    `names` are the groups. `owners` splits each name such as beta_young into its two halves.
    `given_by_group` are the plain names that have a value for each group; any other holds for all.
    `with_own_value` are the names such as beta_young that do not just follow their plain name.
    """

    def __init__(self, group_names: list[str], values: Values) -> None:
        self.names = group_names
        self.owners: dict[str, Owner] = {}
        self.given_by_group: set[str] = set()
        self.with_own_value: set[str] = set()
        self._values = values
        self._declared: set[str] = set()

    def declare(self, name: str, entry: Entry) -> None:
        """Give the values a row for each group's copy of `name`, so that formulas may use it."""
        self._declared.add(name)
        if entry.by_group:
            self.given_by_group.add(name)
        for group in self.names:
            full_name = in_group(name, group)
            if entry.by_group:
                self._values.define(full_name, _entry_of_group(name, entry, group))
                self.with_own_value.add(full_name)
            elif full_name in self._values and full_name not in self.owners:  # the user's own row
                self.with_own_value.add(full_name)
            else:
                # This only makes the name known. `stratify` gives it the plain name's value.
                self._values.define(full_name, Entry(0.0, entry.place, in_model=entry.in_model))
            self.owners[full_name] = Owner(name, group)

    def declare_columns(self, vocabulary: Vocabulary) -> None:
        """Declare each group's copy of each column, and check that it has its own start."""
        starts = dict(vocabulary.starts)
        if "N" in self._values:
            starts["N"] = "N"
        for column, label in starts.items():
            entry = self._values[label] if label else Entry(0.0)
            # One number of people could be each group's or everyone's, unless it is 0.
            if not entry.by_group and entry.value and not isinstance(entry.value, str):
                raise InvalidInput(
                    f"{quoted(column)} in {entry.place} is given for one group only. Give each "
                    "group its own number, 0 if it has none."
                )
            if column != label:
                self.declare(column, entry)
        vocabulary.people |= {
            in_group(name, group) for name in vocabulary.people for group in self.names
        }

    def needed_with(self, name: str) -> list[str]:
        """Return the values that come with a name: the groups' own ones, or its plain name."""
        needed = []
        if name in self._declared:
            copies = [in_group(name, group) for group in self.names]
            needed = [copy for copy in copies if copy in self.with_own_value]
        if name in self.owners:
            needed.append(self.owners[name].name)
        return needed

    def all_contacts(self) -> list[str]:
        """Return the names in the contact matrix, row by row."""
        return [contacts_name(of, met) for of in self.names for met in self.names]


def _entry_of_group(name: str, entry: Entry, group: str) -> Entry:
    given = entry.by_group.get(group)
    if given is None or (given.value is None and not given.fault):
        fault = f"{quoted(name)} in {entry.place} has no value for {group[:20]}. Add one."
        return Entry(0.0, fault=fault)
    return given


def _define_contacts(contacts: Mapping[str, Entry], groups: list[str], values: Values) -> None:
    """Name each cell of the matrix. Rows of "contacts with" are those of its transpose."""
    rows: dict[str, Entry] = {}
    ways = set()
    for label, entry in contacts.items():
        way, typed = CONTACTS.findall(label)[0]
        group = names.find(group_name(typed), groups)
        if group is None or group in rows:
            raise InvalidInput(
                f"{entry.place} is {quoted(label)}. Give one row of contacts for each group "
                f"in the header: {', '.join(groups)[:80]}."
            )
        rows[group] = entry
        ways.add(way.casefold())
    if len(ways) > 1:
        raise InvalidInput('values has both "contacts of" and "contacts with". Use one way.')
    (way,) = ways
    for group in groups:
        if group not in rows:
            raise InvalidInput(f'values has no "contacts {way} {group[:20]}". Add it.')
        for other in groups:
            name = contacts_name(group, other) if way == "of" else contacts_name(other, group)
            values.define(name, rows[group].by_group.get(other, Entry(None)))

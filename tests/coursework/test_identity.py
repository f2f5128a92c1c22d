"""Who is who. Which pairs are one person is model-labelled."""

import pytest

from sir_xl.coursework.identity import Directory, Student


@pytest.mark.parametrize(
    ("name", "other", "is_same"),
    [
        ("José García", "Jose Garcia", True),
        ("Osk Müller", "MUELLER, Osk", True),
        ("Osk Müller", "Osk Muller", True),
        ("Søren Åberg", "Soeren Aaberg", True),
        ("Zoë O'Neil", "oneilzoe", True),
        ("Ana Maria Silva", "Silva Maria Ana", True),
        ("मीरा शर्मा", "शर्मामीरा", True),
        ("مُحَمَّد علي", "محمد علي", True),
        ("कमल शर्मा", "कमला शर्मा", False),
        ("Osk Mueller", "Osk Miller", False),
        ("Ana Silva", "Ana Maria Silva", False),
        ("", "?", False),
    ],
)
def test_names_are_the_same_both_ways_round(name, other, is_same):
    assert bool(Directory({1: Student(name, "")}).named(other)) == is_same
    assert bool(Directory({1: Student(other, "")}).named(name)) == is_same


@pytest.mark.parametrize(
    ("given_id", "other", "is_same"),
    [
        ("#00123", "123", True),
        ("'007", "０７", True),
        ("AB 12", "ab12", True),
        ("mv1@example.edu", "MV1", True),
        ("mv1@example.edu", "mv1@example.org", False),
        ("120", "12", False),
        ("", "#", False),
    ],
)
def test_ids_are_the_same_both_ways_round(given_id, other, is_same):
    assert bool(Directory({1: Student("", given_id)}).with_id(other)) == is_same
    assert bool(Directory({1: Student("", other)}).with_id(given_id)) == is_same

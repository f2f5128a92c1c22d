"""Finds the accounts that handed work in among the students of the class list."""

from collections.abc import Collection, Iterable

from sir_xl.coursework import sites
from sir_xl.coursework.identity import Directory, Person
from sir_xl.coursework.sites import Sender


def identify(senders: Collection[Sender], students: Directory[str]) -> dict[Sender, set[str]]:
    """Returns the students whom each sender may be: none, one, or several namesakes.

    A site's own numbers may equal the list's ids by chance, so they count only where the names
    bear them out.
    """
    by_name = {sender: students.named(sender.name) for sender in senders}
    by_id = {sender: students.with_id(sender.id) for sender in senders}
    found_both_ways = [sender for sender in senders if by_name[sender] and by_id[sender]]
    if found_both_ways:
        ids_count = all(by_name[sender] & by_id[sender] for sender in found_both_ways)
    else:
        ids_count = all(site.has_usernames for site in sites.used_by(senders))
    identified = {}
    for sender in senders:
        if anonymous := _listed_anonymously(sender, students):
            identified[sender] = anonymous
        elif ids_count and by_id[sender]:
            identified[sender] = by_id[sender]
        else:
            identified[sender] = by_name[sender]
    return identified


def why_unchecked(senders: Collection[Sender], students: Iterable[Person]) -> str:
    """Returns a sentence for the teacher if no owner can be checked against a sender, or ""."""
    if not senders:
        return "Who handed in each workbook was not checked, as the files' names do not show it."
    directory = Directory({str(place): student for place, student in enumerate(students)})
    have_one_name = len(senders) > 1 and len({sender.name for sender in senders}) == 1
    if have_one_name and not any(identify(senders, directory).values()):
        return "Who handed in each workbook was not checked, as the download is anonymous."
    return ""


def _listed_anonymously(sender: Sender, students: Directory[str]) -> set[str]:
    """A list made for anonymous marking has "Participant 11" for the account Participant, 11."""
    identifier = f"{sender.name} {sender.id}"
    return students.with_id(identifier) or students.named(identifier)

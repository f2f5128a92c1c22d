"""Sorts the files by student, and checks each workbook's owner against who handed it in.

A file's owner is the student whom it was set for. Its sender is the account that handed it in, if
a course site's name for the file shows that. Throughout, a student is known by their code.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from sir_xl.coursework.identity import Directory, Student
from sir_xl.coursework.key import StudentKey
from sir_xl.coursework.marking import senders
from sir_xl.coursework.marking.owners import UnusableFile, UsableFile
from sir_xl.coursework.sites import Sender


@dataclass
class StudentFiles:
    """All the files that bear on one student's marks."""

    student: StudentKey
    usable: list[UsableFile] = field(default_factory=list)
    unusable: list[UnusableFile] = field(default_factory=list)
    # Workbooks that they handed in but do not own, or own but did not hand in, and what to say.
    mismatched: list[tuple[UsableFile, str]] = field(default_factory=list)
    # Lesser doubts about whose the work is.
    remarks: list[str] = field(default_factory=list)
    # The accounts that are taken to be theirs.
    senders: set[Sender] = field(default_factory=set)


def sort_by_student(
    students: Sequence[StudentKey], usable: Sequence[UsableFile], unusable: Sequence[UnusableFile]
) -> list[StudentFiles]:
    """Returns the files of each student on the list, and then of each who joined late."""
    clues = _Clues(students, usable, unusable)
    by_code = {student.code: StudentFiles(student) for student in students}
    for sender, codes in clues.students_behind.items():
        if len(codes) == 1:
            (code,) = codes
            by_code[code].senders.add(sender)
    for file in usable:
        _add_usable(by_code, file, clues)
    for unusable_file in unusable:
        for code in clues.likely_owners(unusable_file) & by_code.keys():
            by_code[code].unusable.append(unusable_file)
    for files in by_code.values():
        _settle_accounts(files)
    return list(by_code.values())


class _Clues:
    """What the class list and the whole download show about whose a file is."""

    def __init__(
        self,
        students: Sequence[StudentKey],
        usable: Sequence[UsableFile],
        unusable: Sequence[UnusableFile],
    ) -> None:
        self.listed_codes = {student.code for student in students}
        self._directory = Directory({student.code: student for student in students})
        self._by_issued_name = _by_issued_name(students)

        self._owner_by_stem = {_stem(file.name): file.owner.code for file in usable}
        self._owners_by_sender: dict[Sender, set[str]] = defaultdict(set)
        self._owners_by_folder: dict[str, set[str]] = defaultdict(set)
        for file in usable:
            self._owners_by_folder[_folder(file.name)].add(file.owner.code)
            if file.sender:
                self._owners_by_sender[file.sender].add(file.owner.code)

        accounts = {*self._owners_by_sender, *(file.sender for file in unusable if file.sender)}
        # If no sender can be checked, the teacher is told once, and not for each student.
        self._can_check_senders = not senders.why_unchecked(accounts, students)
        identified = senders.identify(accounts, self._directory)
        self._namesakes = {sender for sender, codes in identified.items() if len(codes) > 1}
        # The listed students whom each account may be.
        self.students_behind = identified | _narrow_namesakes(identified, self._owners_by_sender)

    def doubt_about(self, file: UsableFile) -> str:
        """Returns what to tell the teacher if a workbook's sender was not seen to be its owner."""
        sender = file.sender
        if file.owner.code not in self.listed_codes:
            who = sender or "its student"
            return (
                f'the id "{file.owner.id}" in {file.name} is not on the class list: {who} joined '
                "late, or mistyped it"
            )
        if self._can_check_senders and not sender and file.work.has_answers:
            return f"the name {file.name} does not show who handed it in, so that was not checked"
        if self._can_check_senders and sender and not self.students_behind[sender]:
            return (
                f"{file.name} came from {sender}, who could not be found on the class list, so "
                "check that it is this student"
            )
        if sender in self._namesakes:
            return (
                f"{file.name} came from {sender}, a name that classmates share, so check that it "
                "is this student"
            )
        return ""

    def likely_owners(self, file: UnusableFile) -> set[str]:
        """Returns the students whom a file may belong to, though it could not be read.

        The clues, best first, are a code inside it or its sender, its name, and its folder.
        """
        codes = set(file.codes) & self.listed_codes
        if file.sender:
            also_sent = self._owners_by_sender.get(file.sender, set())
            codes |= self.students_behind[file.sender] or also_sent
        if not codes:
            codes = self._named_in(file.name)
        folder = _folder(file.name)
        if not codes and not file.sender and folder:
            neighbours = self._owners_by_folder.get(folder, set())
            if len(neighbours) == 1:
                return neighbours
        return codes

    def _named_in(self, path: str) -> set[str]:
        """Returns the students whom a path names.

        It may be a workbook's path with another ending, or hold the name of a file that was handed
        out, or have a student's name as one of its parts.
        """
        if twin_owner := self._owner_by_stem.get(_stem(path)):
            return {twin_owner}
        issued_names = [name for name in self._by_issued_name if _has_whole_words(path, name)]
        if issued_names:
            return {self._by_issued_name[max(issued_names, key=len)]}
        for part in _stem(path).split("/"):
            if codes := self._directory.named(part):
                return codes
        return set()


def _by_issued_name(students: Sequence[StudentKey]) -> dict[str, str]:
    """Returns each student's code by the name of the file that they were given, less its ending."""
    codes = {PurePosixPath(student.file).stem: student.code for student in students}
    if len(codes) < len(students):
        return {}  # one file for all says nothing of whose it is
    return codes


def _narrow_namesakes(
    identified: Mapping[Sender, set[str]], owners_by_sender: Mapping[Sender, set[str]]
) -> dict[Sender, set[str]]:
    """Returns the likelier students for each account whose name several of them share.

    An account that handed in the workbook of a student of its name is taken to be that student.
    Any other is taken to be one of those who are left.
    """
    handed_in = {}
    for sender, codes in identified.items():
        if len(codes) > 1:
            handed_in[sender] = codes & owners_by_sender.get(sender, set())
    taken = set().union(*handed_in.values())
    narrowed = {}
    for sender, codes in handed_in.items():
        not_taken = identified[sender] - taken
        narrowed[sender] = codes or not_taken or identified[sender]
    return narrowed


def _add_usable(by_code: dict[str, StudentFiles], file: UsableFile, clues: _Clues) -> None:
    """Gives a workbook to its owner, or records a mismatch if a classmate handed it in."""
    owner = file.owner
    sender_codes = clues.students_behind[file.sender] if file.sender else set()
    if not sender_codes or owner.code in sender_codes:
        if owner.code not in by_code:
            by_code[owner.code] = StudentFiles(owner)  # a student who joined late
        files = by_code[owner.code]
        files.usable.append(file)
        files.remarks += [remark for remark in (file.remark, clues.doubt_about(file)) if remark]
        return

    if owner.code in clues.listed_codes:
        whose = Student(owner.name, owner.id)
        remark = f"{file.name} is the workbook of {whose}, but {file.sender} handed it in"
        by_code[owner.code].mismatched.append((file, remark))
    else:
        remark = (
            f'{file.sender} handed in {file.name} with the id "{owner.id}", which is not on the '
            "class list and may be mistyped"
        )
    for code in sorted(sender_codes):
        by_code[code].mismatched.append((file, remark))


def _settle_accounts(files: StudentFiles) -> None:
    """Decides which accounts are the student's, and records a mismatch if several handed in."""
    accounts = {file.sender for file in files.usable if file.sender}
    if files.senders:
        # Another account, which is not on the list, cannot change this student's marks.
        files.usable = [
            file for file in files.usable if file.sender is None or file.sender in files.senders
        ]
    else:
        files.senders = accounts
    if len(accounts & files.senders) > 1:
        for file in files.usable:
            if file.sender:
                remark = f"{file.sender} is one of several who handed in this workbook"
                files.mismatched.append((file, remark))


def _has_whole_words(text: str, words: str) -> bool:
    """Says whether the words are in the text, with no letter or digit on either side."""
    if not words or words not in text:  # much quicker than the search
        return False
    return bool(re.search(rf"(?<![^\W_]){re.escape(words)}(?![^\W_])", text))


def _stem(path: str) -> str:
    return re.sub(r"\.\w+$", "", path)


def _folder(path: str) -> str:
    return path.rpartition("/")[0]

"""Gives each file to its student."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from sir_xl.coursework.identity import Directory, Student
from sir_xl.coursework.key import Key, StudentKey
from sir_xl.coursework.marking import senders
from sir_xl.coursework.marking.owners import Submission, UnusableFile, has_answers
from sir_xl.coursework.sites import Sender


@dataclass
class StudentFiles:
    """All that bears on one student. `senders` are the accounts that are taken to be theirs."""

    student: StudentKey
    copies: list[Submission] = field(default_factory=list)
    unusable: list[UnusableFile] = field(default_factory=list)
    # Workbooks that they handed in but do not own, or own but did not hand in, and what to say.
    mismatched: list[tuple[Submission, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    senders: set[Sender] = field(default_factory=set)


def piles(
    key: Key, copies: Sequence[Submission], unusable: Sequence[UnusableFile]
) -> list[StudentFiles]:
    """One for each student on the list, and then for each who joined late."""
    sorter = _Sorter(key.students, copies, unusable)
    for copy in copies:
        sorter.add_copy(copy)
    for file in unusable:
        sorter.add_unusable(file)
    return sorter.finish()


class _Sorter:
    """Students go by their codes."""

    def __init__(
        self,
        students: Sequence[StudentKey],
        copies: Sequence[Submission],
        unusable: Sequence[UnusableFile],
    ) -> None:
        self._piles = {student.code: StudentFiles(student) for student in students}
        self._listed = set(self._piles)
        self._directory = Directory({student.code: student for student in students})
        self._by_file = {PurePosixPath(one.file).stem: one.code for one in students}
        if len(self._by_file) < len(students):  # one file for all says nothing of whose it is
            self._by_file = {}
        self._by_stem = {_stem(copy.name): copy.owner.code for copy in copies}
        self._sent: dict[Sender, set[str]] = defaultdict(set)
        self._in_folder: dict[str, set[str]] = defaultdict(set)
        for copy in copies:
            self._in_folder[_folder(copy.name)].add(copy.owner.code)
            if copy.sender:
                self._sent[copy.sender].add(copy.owner.code)
        accounts = {*self._sent, *(file.sender for file in unusable if file.sender)}
        # Otherwise the teacher is told once, and not for each student.
        self._can_check = not senders.why_unchecked(accounts, students)
        self._may_be = self._narrowed(senders.identify(accounts, self._directory))
        for sender, codes in self._may_be.items():
            if len(codes) == 1:
                self._piles[min(codes)].senders.add(sender)

    def _narrowed(self, named: dict[Sender, set[str]]) -> dict[Sender, set[str]]:
        """Of namesakes, one who hands in a workbook of that name is taken to be its owner."""
        self._namesakes = {sender for sender, codes in named.items() if len(codes) > 1}
        own = {one: named[one] & self._sent.get(one, set()) for one in self._namesakes}
        taken = set().union(*own.values())
        return named | {one: own[one] or named[one] - taken or named[one] for one in own}

    def add_copy(self, copy: Submission) -> None:
        owner, sender = copy.owner, copy.sender
        may_be = self._may_be[sender] if sender else set()
        if may_be and owner.code not in may_be:
            self._add_mismatched(copy, [self._piles[code] for code in sorted(may_be)])
            return
        pile = self._piles.setdefault(owner.code, StudentFiles(owner))
        pile.copies.append(copy)
        if copy.remark:
            pile.remarks.append(copy.remark)
        if owner.code not in self._listed:
            pile.remarks.append(
                f'the id "{owner.id}" in {copy.name} is not on the class list: '
                f"{sender or 'its student'} joined late, or mistyped it"
            )
        elif self._can_check and not sender and has_answers(copy.work):
            pile.remarks.append(
                f"the name {copy.name} does not show who handed it in, so that was not checked"
            )
        elif self._can_check and sender and not may_be:
            pile.remarks.append(
                f"{copy.name} came from {sender}, who could not be found on the class list, so "
                "check that it is this student"
            )
        elif sender in self._namesakes:
            pile.remarks.append(
                f"{copy.name} came from {sender}, a name that classmates share, so check that it "
                "is this student"
            )

    def _add_mismatched(self, copy: Submission, of_senders: Sequence[StudentFiles]) -> None:
        owner = copy.owner
        if owner.code in self._listed:
            whose = Student(owner.name, owner.id)
            remark = f"{copy.name} is the workbook of {whose}, but {copy.sender} handed it in"
            self._piles[owner.code].mismatched.append((copy, remark))
        else:
            remark = (
                f'{copy.sender} handed in {copy.name} with the id "{owner.id}", which is not on '
                "the class list and may be mistyped"
            )
        for pile in of_senders:
            pile.mismatched.append((copy, remark))

    def add_unusable(self, file: UnusableFile) -> None:
        codes = set(file.codes) & self._listed
        if file.sender:
            codes |= self._may_be[file.sender] or self._sent.get(file.sender, set())
        codes = codes or self._named_in(file.name)
        beside = self._in_folder.get(folder, set()) if (folder := _folder(file.name)) else set()
        if not (codes or file.sender) and len(beside) == 1:
            codes = beside
        for code in codes & self._piles.keys():
            self._piles[code].unusable.append(file)

    def _named_in(self, path: str) -> set[str]:
        """By a twin of another type, the name of the file that was handed out, or a folder's."""
        if twin := self._by_stem.get(_stem(path)):
            return {twin}
        stems = [
            stem
            for stem in self._by_file
            if stem and stem in path and re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", path)
        ]
        if stems:
            return {self._by_file[max(stems, key=len)]}
        return next(filter(None, map(self._directory.named, _stem(path).split("/"))), set())

    def finish(self) -> list[StudentFiles]:
        for pile in self._piles.values():
            accounts = {copy.sender for copy in pile.copies if copy.sender}
            if pile.senders:
                # Another account, which is not on the list, cannot change this student's marks.
                pile.copies = [one for one in pile.copies if one.sender in {None, *pile.senders}]
            else:
                pile.senders = accounts
            if len(accounts & pile.senders) > 1:
                pile.mismatched += [
                    (copy, f"{copy.sender} is one of several who handed in this workbook")
                    for copy in pile.copies
                    if copy.sender
                ]
        return list(self._piles.values())


def _stem(path: str) -> str:
    return re.sub(r"\.\w+$", "", path)


def _folder(path: str) -> str:
    return path.rpartition("/")[0]

"""The teacher's key: all that marking needs, so that no later release must solve anything."""

import json
import math
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from sir_xl.coursework import Refused

FORMAT = 1
_KIND = "sir-xl coursework key"
# Workbooks that are out with students hold codes of this form.
CODE = re.compile(r"SXL-[0-9A-F]{6}-[0-9A-F]{6}")


@dataclass(frozen=True)
class Asked:
    """A question, with the texts that stand beside its answer and that find it again.

    The answer is just left of `tag`, and `offset` columns to the right of `text`.
    """

    label: str
    sheet: str
    text: str
    tag: str
    offset: int
    points: float = 1


@dataclass(frozen=True)
class Answer:
    value: float
    tolerance: float

    def accepts(self, given: float) -> bool:
        return abs(given - self.value) <= self.tolerance * (1 + 1e-9)


@dataclass(frozen=True)
class Entry:
    """One student. `inputs` are by sheet, and `answers` by the question's label."""

    name: str
    id: str
    code: str
    file: str
    inputs: Mapping[str, Mapping[str, float]]
    answers: Mapping[str, Answer]


@dataclass(frozen=True)
class Key:
    questions: Sequence[Asked]
    students: Sequence[Entry]

    def as_bytes(self) -> bytes:
        content = {"kind": _KIND, "format": FORMAT, **asdict(self)}
        return json.dumps(content, ensure_ascii=False, indent=1, allow_nan=False).encode()


def new_code() -> str:
    return f"SXL-{secrets.token_hex(3)}-{secrets.token_hex(3)}".upper()


def read(path: Path) -> Key:
    try:
        content = json.loads(path.read_bytes())
        if content["kind"] != _KIND:
            raise ValueError
        if content["format"] > FORMAT:
            raise Refused("was written by a newer sir-xl. Upgrade sir-xl to mark with it")
        questions = [Asked(**question) for question in content["questions"]]
        students = [
            Entry(
                **entry
                | {"answers": {q.label: _answer(**entry["answers"][q.label]) for q in questions}}
            )
            for entry in content["students"]
        ]
    except (ValueError, KeyError, TypeError):
        raise Refused(
            "is not a key, or is damaged. Give the file that assign wrote for --key"
        ) from None
    return Key(questions, students)


def _answer(value: float, tolerance: float) -> Answer:
    if not (math.isfinite(value) and 0 <= tolerance < math.inf):
        raise ValueError
    return Answer(value, tolerance)

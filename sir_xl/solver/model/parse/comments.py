"""Parts each line from its remark, in whichever language marks it."""

import re
from collections.abc import Iterator, Sequence

from sir_xl.solver.model.inputs import Line
from sir_xl.solver.model.parse.prose import Prose

_MADONNA = re.compile(r"(?i)\s*(?:d/dt ?\(|init[ (])")
_BRACES = re.compile(r"(?<![^ ])\{([^{}\\]*)\}")
# How much of the text after a sign is looked at.
_SAMPLE = 200


def without_remarks(lines: Sequence[Line], prose: Prose) -> Iterator[tuple[str, str, str]]:
    """Each line's text, place and remark. Lines within one pair of braces come as one."""
    # Elsewhere than in Berkeley Madonna, braces are brackets.
    in_braces = any(_MADONNA.match(line.text) for line in lines)
    held: list[str] = []
    depth, place = 0, ""
    for line, following in zip(lines, [*(line.text for line in lines[1:]), ""], strict=True):
        text, _, remark = " ".join(line.text.split()).partition("#")
        if "%" in text:
            text, remark = _before_percent(text, remark, prose)
        if text.startswith(";"):
            continue
        place = place if held else line.place
        held.append(text)
        if depth or "\\" in text or (in_braces and text.startswith("{")):
            depth += len(re.findall(r"(?<!\\)\{", text)) - len(re.findall(r"(?<!\\)\}", text))
        # The foot of a \frac may start the next line.
        if depth <= 0 and not (_ends_in_a_numerator(text) and following.lstrip().startswith("{")):
            text, held, depth = " ".join(held), [], 0
            if in_braces:
                text = _BRACES.sub(lambda m: "" if _is_in_words(m, prose) else m[0], text)
            yield text, place, remark
    if held:
        yield " ".join(held), place, ""


def _ends_in_a_numerator(text: str) -> bool:
    return "frac" in text and text.rstrip().endswith("}")


def _is_in_words(braces: re.Match[str], prose: Prose) -> bool:
    before = braces.string[max(0, braces.start() - 2) : braces.start()].strip()
    return not before.endswith((*"+-*/^=(",)) and prose.has_words(braces[1])


def _before_percent(text: str, remark: str, prose: Prose) -> tuple[str, str]:
    """5% * I is a percentage, and t %% 7 a remainder."""
    for sign in re.finditer(r"(?<![\\0-9%])%", text):
        before = text[max(0, sign.start() - 4) : sign.start()].rstrip()
        after = text[sign.end() : sign.end() + _SAMPLE]
        is_ended = not before or before.endswith((";", "\\\\", "...", "}"))
        is_apart = after.strip() in ("counter", "compartment") or prose.is_remark(after)
        if is_ended or (is_apart and not re.match(r"[%/*]| ?[0-9(]", after)):
            return text[: sign.start()], text[sign.end() :]
        if not before[-1].isdigit():
            break
    return text, remark

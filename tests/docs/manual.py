"""The manual's pages, and the examples on them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"

_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_PROMPT = r"(?:\$ )?(?:\S*/)?netspread "
_CLAIM = re.compile(rf"\s*print\(.*\)\s+# ((?:{NUMBER}(?:[,:]? |$))+)")


def script(page):
    """The Python blocks as one program, with each line at its number on the page."""
    program = ""
    for block in _FENCE.finditer(page):
        if block[1] == "python":
            program += "\n" * (page.count("\n", 0, block.start(2)) - program.count("\n")) + block[2]
    return program


def claims(program):
    """By line number, the numbers that open the comment on a `print`, as they are written."""
    found = enumerate(map(_CLAIM.match, program.splitlines()), start=1)
    return {line: re.findall(NUMBER, claim[1]) for line, claim in found if claim}


def commands(page):
    """The arguments of each command in a block, and of each in a sentence that has options."""
    found = re.findall(rf"`{_PROMPT}([^`]* --[^`]*)`", _FENCE.sub("", page))
    for language, block in _FENCE.findall(page):
        if language != "python":
            found += re.findall(rf"^{_PROMPT}(.*)", block.replace("\\\n", " "), re.MULTILINE)
    unpiped = (re.split(r" [|>] ", command)[0] for command in found)
    return [shlex.split(command, comments=True) for command in unpiped]

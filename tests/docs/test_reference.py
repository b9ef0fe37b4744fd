"""The reference pages cover the public interface."""

import inspect
import re

import netspread as ns
from netspread.cli.app import COMMANDS
from tests.docs.manual import PAGES

TOP = {name: getattr(ns, name) for name in ns.__all__ if name != "__version__"}
SPACES = {name: space for name, space in TOP.items() if inspect.ismodule(space)}


def test_every_export_has_a_docstring_of_its_own():
    inner = [getattr(space, name) for space in SPACES.values() for name in space.__all__]
    for thing in [*TOP.values(), *inner]:
        # A dataclass without one is given its signature.
        assert thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}("), thing


def test_every_name_in_the_manual_is_exported():
    for page, text in PAGES.items():
        for name, member in re.findall(r"\bns\.([a-zA-Z]\w*)(?:\.([a-z]\w*))?", text):
            assert name in TOP, (page, name)
            assert not member or name not in SPACES or member in SPACES[name].__all__, (
                page,
                member,
            )


def test_the_table_of_commands_is_complete():
    assert re.findall(r"^\| `(\w+)` \|", PAGES["docs/command-line.md"], re.MULTILINE) == COMMANDS

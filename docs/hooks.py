"""Fills in the two reference pages as the site is built, so that they cannot fall behind."""

import inspect
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import griffe
import typer

import netspread
from netspread.cli.app import app


class FencedExamples(griffe.Extension):
    """Markdown would take the >>> of a docstring's example for three quotation marks."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            example = re.compile(r"^>>> .*(\n.+)*", re.MULTILINE)
            obj.docstring.value = example.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)


def exports(module: ModuleType = netspread, prefix: str = "ns") -> Iterator[tuple[str, Any]]:
    """Each public name and its object. A namespace comes just before its own members."""
    found = [(name, getattr(module, name)) for name in module.__all__ if name != "__version__"]
    found.sort(key=lambda item: (inspect.ismodule(item[1]), inspect.isclass(item[1]), item[0]))
    for name, thing in found:
        yield f"{prefix}.{name}", thing
        if inspect.ismodule(thing):
            yield from exports(thing, f"{prefix}.{name}")


def api_reference() -> str:
    parts = []
    for name, thing in exports():
        if inspect.ismodule(thing):
            parts.append(f"## {name}\n\n{inspect.getdoc(thing)}")
        else:
            options = f"heading: {name}, toc_label: {name}, heading_level: {1 + name.count('.')}"
            parts.append(f"::: {thing.__module__}.{thing.__name__}\n    options: {{{options}}}")
    return "\n\n".join(parts)


def command_reference() -> str:
    group: Any = typer.main.get_command(app)
    parts = []
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"netspread {name}", terminal_width=88)
        parts.append(f"### {name}\n\n```text\n{command.get_help(context)}\n```")
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, **_: Any) -> str:
    for mark, fill in (("<!-- api -->", api_reference), ("<!-- commands -->", command_reference)):
        if mark in markdown:
            markdown = markdown.replace(mark, fill())
    return markdown

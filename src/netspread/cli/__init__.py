"""The command line. Its modules import nothing numerical until a command runs."""

from netspread.cli.app import main

__all__ = ["main"]

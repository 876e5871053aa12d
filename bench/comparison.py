"""The command line of the benchmarks that compare two binaries."""

import argparse
import os
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    new_program: str
    old_program: str
    sections: list[str]


def read_command_line(known_sections: Collection[str]) -> Comparison:
    """Refuses a mistake at once, and not minutes into a run."""
    parser = argparse.ArgumentParser()
    parser.add_argument("new", metavar="NEW", help="today's binary")
    parser.add_argument("old", metavar="OLD", help="the release's binary")
    parser.add_argument("sections", metavar="SECTION", nargs="*", default=[], help=", ".join(known_sections))
    arguments = parser.parse_args()
    for program in (arguments.new, arguments.old):
        if not os.path.isfile(program) or not os.access(program, os.X_OK):
            parser.error(f"`{program}` is not a program")
    for section in arguments.sections:
        if section not in known_sections:
            parser.error(f"there is no section `{section}`; choose from: {', '.join(known_sections)}")
    return Comparison(
        new_program=os.path.abspath(arguments.new),
        old_program=os.path.abspath(arguments.old),
        sections=arguments.sections or list(known_sections),
    )


def count_from_environment(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) == 0:
        raise SystemExit(f"{name} is `{text}`, but must be a whole number above 0")
    return int(text)

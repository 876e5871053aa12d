"""What the benchmarks read from their command line and the environment."""

import argparse
import os
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class CommandLine:
    program: str
    sections: list[str]


def read_command_line(known_sections: Collection[str]) -> CommandLine:
    """Refuses a mistake at once, and not minutes into a run."""
    parser = argparse.ArgumentParser()
    parser.add_argument("program", metavar="PROGRAM", help="the gradefleet binary")
    parser.add_argument("sections", metavar="SECTION", nargs="*", default=[], help=", ".join(known_sections))
    arguments = parser.parse_args()
    if not os.path.isfile(arguments.program) or not os.access(arguments.program, os.X_OK):
        parser.error(f"`{arguments.program}` is not a program")
    for section in arguments.sections:
        if section not in known_sections:
            parser.error(f"there is no section `{section}`; choose from: {', '.join(known_sections)}")
    return CommandLine(program=os.path.abspath(arguments.program), sections=arguments.sections or list(known_sections))


def count_from_environment(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) == 0:
        raise SystemExit(f"{name} is `{text}`, but must be a whole number above 0")
    return int(text)

#!/usr/bin/env python3
"""Runs your model on this project's data, hands in the results and the model, and shows the grades."""

from __future__ import annotations

import argparse
import base64
import getpass
import http.client
import io
import json
import os
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
import zipfile
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent
TOKENS = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "gradefleet" / "tokens.json"
RETRY_SECONDS = 300
# MiniZinc's own time limit does not always hold.
OVERRUN_SECONDS = 30
WRONG_CALL, NO_SCORE = 2, 3
# Comments and strings are matched too, so that an include inside one is passed over.
INCLUDE = re.compile(r'%.*|/\*[\s\S]*?(?:\*/|\Z)|"(?:\\.|[^"\\\n])*"|\binclude\s*"([^"\n]*)"')
DATA_TOKEN = re.compile(r"""%.*|/\*[\s\S]*?(?:\*/|\Z)|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\w+|[\s\S]""")
# The server finds the model's variables between these lines.
START, END = "% gradefleet: variables", "% gradefleet: end of variables"
JSON_VARIABLES = re.compile(rf"{START}\s*\{{[\s\S]*?{END}")
# A model may print a line of dashes itself.
SOLUTION_END = "% gradefleet: end of solution"


class Refusal(Exception):
    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


def remembered() -> dict[str, str]:
    try:
        return dict(json.loads(TOKENS.read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError):
        return {}


def remember(course: str, token: str | None) -> None:
    tokens = {key: value for key, value in {**remembered(), course: token}.items() if value}
    try:
        TOKENS.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(TOKENS, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8") as file:
            json.dump(tokens, file)
    except OSError as error:
        print(f"warning: cannot remember the token: {error}", file=sys.stderr)


def ask_for_token() -> str:
    if not sys.stdin.isatty():
        raise Refusal("no token is set: give yours with --token")
    return getpass.getpass("Your token: ")


def call(url: str, token: str, body: dict[str, str] | None = None) -> Any:
    """Every attempt has the same key, so the work is handed in once."""
    headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": str(uuid.uuid4())}
    request = urllib.request.Request(url, json.dumps(body).encode() if body else None, headers)
    deadline, pause = time.monotonic() + RETRY_SECONDS, 0.5
    while True:
        try:
            with urllib.request.urlopen(request, timeout=90) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            try:
                problem = json.load(error)
                cause, pause = problem["detail"], problem.get("retry_after_seconds", pause)
            except (KeyError, OSError, TypeError, ValueError):
                cause = f"the server answered {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                raise Refusal(cause, error.code) from None
        except (OSError, http.client.HTTPException) as error:
            cause = f"cannot reach the server: {error}"
        except ValueError:
            raise Refusal(f"the answer from {url} is not a grader's") from None
        if time.monotonic() + pause > deadline:
            raise Refusal(cause)
        print(f"{cause}; trying again", file=sys.stderr)
        time.sleep(pause)
        pause = min(2 * pause, 15)


def pack(model: str) -> bytes:
    """The model as it is, or a zip if it includes other files of the project."""
    files = {model: (PROJECT / model).read_bytes()}
    pending = [model]
    while pending:
        name = pending.pop()
        for written in filter(None, INCLUDE.findall(files[name].decode(errors="replace"))):
            path = Path(os.path.normpath((PROJECT / name).parent / written))
            if PROJECT in path.parents and path.is_file():
                included = path.relative_to(PROJECT).as_posix()
                if included not in files:
                    files[included] = path.read_bytes()
                    pending.append(included)
    if len(files) == 1:
        return files[model]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def quoted(name: str) -> str:
    return name if name == "_objective" else f"'{name}'"


def output_item(declared: dict[str, Any], variables: list[str], optimises: bool) -> str:
    """Prints the solution variables that the model declares, whatever their types, and the members of its enums."""
    enums = {name for kind in declared.values() for name in (kind.get("enum_type"), *kind.get("dims", []))}
    values = {name: f"show([member_ | member_ in '{name}'])" for name in declared if name in enums}
    for name in filter(declared.__contains__, variables):
        count = declared[name].get("dim", 0)
        axes = [f"index_set_{axis + 1}of{count}" for axis in range(count)] if count > 1 else ["index_set"]
        index_sets = "".join(f"""show({axis}('{name}')), ", ", """ for axis in axes)
        elements = f"showDzn(array1d('{name}'))"
        array = f'"array{count}d(", {index_sets}{elements}, ")"'
        values[name] = array if count else f"showDzn('{name}')"
    if optimises:
        values["_objective"] = "showDzn(_objective)"
    lines = "".join(f'"{quoted(name)} = ", {value}, ";\\n", ' for name, value in values.items())
    return f'output ["\\n{START}\\n", {lines}"{END}\\n"];\n'


def declared_data(text: str, declared: dict[str, Any]) -> str | None:
    """The entries of a dzn file that the model declares, if there are others, which MiniZinc would refuse."""
    entries: dict[str, list[str]] = {}
    entry: list[str] = []
    depth = 0
    for token in [*DATA_TOKEN.findall(text), ";"]:
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == ";" and depth == 0:
            if "=" in entry:
                equals = entry.index("=")
                entries["".join(entry[:equals]).strip().strip("'")] = entry[equals + 1 :]
            entry = []
        else:
            entry.append(" " if token.startswith(("%", "/*")) else token)
    undeclared = entries.keys() - declared.keys()

    def value(name: str, within: set[str]) -> str:
        named = sorted({token.strip("'") for token in entries[name]} & (undeclared - within))
        bindings = "".join(f"any: '{other}' = {value(other, within | {other})}; " for other in named)
        return f"let {{ {bindings}}} in ({''.join(entries[name])})" if named else "".join(entries[name])

    kept = "".join(f"'{name}' = {value(name, set())};\n" for name in entries if name in declared)
    return kept if undeclared else None


def run(command: list[str], seconds: int, text: str = "") -> subprocess.CompletedProcess[bytes]:
    limit = seconds + OVERRUN_SECONDS
    try:
        return subprocess.run(
            command, cwd=PROJECT, input=text.encode(), capture_output=True, timeout=limit, check=False
        )
    except OSError as error:
        raise Refusal(f"cannot run `{command[0]}` ({error}); give its path with --minizinc") from None
    except subprocess.TimeoutExpired:
        raise Refusal("MiniZinc did not stop at its time limit") from None


def run_model(command: list[str], part: dict[str, Any], variables: list[str]) -> subprocess.CompletedProcess[bytes]:
    """Gives the outcome of the first step that fails, or else the solver's."""
    types = run([*command, "--model-types-only"], part["timeout"])
    if types.returncode != 0:
        return types
    interface = run([*command, "--model-interface-only"], part["timeout"])
    try:
        declared = json.loads(types.stdout)["var_types"]["vars"]
        optimises = json.loads(interface.stdout)["method"] != "sat"
    except (KeyError, ValueError):
        raise Refusal("MiniZinc did not describe the model") from None
    data = declared_data((PROJECT / part["data"]).read_text(encoding="utf-8-sig", errors="replace"), declared)
    flags = ["--time-limit", str(part["timeout"] * 1000), "--soln-sep", SOLUTION_END, "--input-from-stdin"]
    files = [os.path.join(os.curdir, part["data"])] if data is None else []
    return run(command + flags + files, part["timeout"], output_item(declared, variables, optimises) + (data or ""))


def solve(part: dict[str, Any], variables: list[str], minizinc: str, solver: str | None) -> bytes:
    command = [minizinc, "--solver", solver or part["solver"], os.path.join(os.curdir, part["model"])]
    errors = []
    # Some installations have a solver's library that does not fit their MiniZinc.
    for library in ([], ["-G", "std"]):
        done = run_model(command + library, part, variables)
        *solutions, rest = done.stdout.decode(errors="replace").split(SOLUTION_END)
        if solutions:
            return (JSON_VARIABLES.sub("", solutions[-1]).replace("----------", "") + "----------" + rest).encode()
        if done.returncode == 0 and "=====UNSAT" in rest:
            return done.stdout
        if done.returncode == 0:
            raise Refusal(f"the model found no solution in {part['timeout']} s")
        errors.append(done.stderr.decode(errors="replace").strip())
    raise Refusal(f"the model does not run:\n{errors[-1]}")


def show_grade(course: str, token: str, submission: Any) -> int:
    started = time.monotonic()
    while submission["status"] == "queued":
        if sys.stderr.isatty():
            print(f"{submission['part']}: waiting, {time.monotonic() - started:.0f} s", end="\r", file=sys.stderr)
        submission = call(f"{course}/submissions/{submission['id']}?wait=2", token)
    grade = submission["grade"]
    if grade is None:
        error = submission.get("error")
        outcome = f"It has an error, and uses no attempt.\n{error}" if error else "Its result is not shown yet."
        print(f"{submission['part']}: handed in. {outcome}\n")
        return 0
    score = "no score" if grade["score"] is None else f"score {round(grade['score'], 3):g}"
    late = " (late)" if submission["late"] else ""
    print(f"{grade['part']}: {grade['verdict']}, {score}{late}\n{grade['feedback']}\n")
    return NO_SCORE if grade["score"] is None else 0


def submit(arguments: argparse.Namespace) -> int:
    mooc = json.loads((PROJECT / "_mooc").read_text(encoding="utf-8-sig"))
    parts = {part["id"]: part for part in mooc["solutionAssignments"] + mooc["modelAssignments"]}
    chosen = dict.fromkeys(name.split("/")[-1] for name in arguments.part or parts)
    for name in chosen.keys() - parts.keys():
        raise Refusal(f"this project has no part `{name}`; its parts are {', '.join(parts)}")
    course = mooc["submissionURL"].rsplit("/", 1)[0]
    token = (arguments.token or remembered().get(course) or ask_for_token()).strip()
    if not (token.isascii() and token.isprintable()):
        raise Refusal("the token holds a character that no token has; copy it again")

    sent, status = [], 0
    for name in chosen:
        try:
            body = {"part": f"{mooc['assignmentKey']}/{name}"}
            if "data" in parts[name]:
                print(f"{name}: running the model for up to {parts[name]['timeout']} s", file=sys.stderr)
                content = solve(parts[name], mooc["solutionVariables"], arguments.minizinc, arguments.solver)
            else:
                content = pack(parts[name]["model"])
                if arguments.solver:
                    body["solver"] = arguments.solver
            body["content_base64"] = base64.b64encode(content).decode()
            sent.append(call(f"{course}/submissions", token, body))
            remember(course, token)
        except (OSError, Refusal) as error:
            if getattr(error, "status", 0) == 401:
                remember(course, None if remembered().get(course) == token else remembered().get(course))
                raise
            print(f"error: {name} was not handed in: {error}", file=sys.stderr)
            status = WRONG_CALL
    return max([status] + [show_grade(course, token, submission) for submission in sent])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", help="hand in only this part; may be repeated")
    parser.add_argument("--solver", metavar="NAME", help="run the model on this one of the part's solvers")
    parser.add_argument("--token", default=os.environ.get("GRADEFLEET_TOKEN"), help="asked for once, and remembered")
    parser.add_argument("--minizinc", default=os.environ.get("GRADEFLEET_MINIZINC") or "minizinc", metavar="PROGRAM")
    try:
        return submit(parser.parse_args())
    except (OSError, Refusal) as error:
        print(f"error: {error}", file=sys.stderr)
    except (KeyError, ValueError):
        print("error: the file _mooc is damaged; download the project again", file=sys.stderr)
    except KeyboardInterrupt:
        print("\nstopped; what was handed in is still graded", file=sys.stderr)
    return WRONG_CALL


if __name__ == "__main__":
    sys.exit(main())

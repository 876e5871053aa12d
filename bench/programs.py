"""Times programs beside their bare build and runs, and large checks beside Python: programs.py PROGRAM [SECTION...]."""

import functools
import itertools
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomllib
from command_line import read_command_line
from large_instances import CHECKERS, Problem, problems, write_course
from services import COURSE_API, Service, exit_on_sigterm, running, serving

REPOSITORY = Path(__file__).parent.parent
ROUNDS = 9
INSTANCES = 5
SERIAL = itertools.count()
# The language, the example's answer in it, the name that it is built under, and how a comment starts.
ANSWERS = [
    ("python", "plain.py", "main.py", "#"),
    ("cpp", "search.cpp", "main.cpp", "//"),
    ("java", "table.java", "Knapsack.java", "//"),
]


def medians(ours: Callable[[], None], theirs: Callable[[], None]) -> tuple[float, float]:
    """In milliseconds. They alternate, since a shared machine's speed drifts, and the first rounds only warm up."""

    def timed(work: Callable[[], None]) -> float:
        started = time.perf_counter()
        work()
        return 1000 * (time.perf_counter() - started)

    pairs = [(timed(ours), timed(theirs)) for _ in range(ROUNDS + 3)][3:]
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def hand_in(service: Service, part: str, content: str, language: str | None = None) -> None:
    body = json.dumps({"learner": "ada", "part": part, "content": content, "language": language})
    reply = service.request("POST", f"{COURSE_API}/submissions?wait=120", body.encode())
    if json.loads(reply.text)["grade"]["verdict"] != "correct":
        raise RuntimeError(f"{part} gave {reply.text[:1000]}")


def build_and_run(language: dict[str, Any], folder: Path, name: str, data: list[Path]) -> None:
    words = {
        "{sources}": name,
        "{main}": name,
        "{main_class}": Path(name).stem,
        "{python_check}": "import sys; compile(open(sys.argv[1]).read(), 'main.py', 'exec')",
    }

    def run(command: list[str], stdin: Path) -> None:
        expanded = [words.get(word, word).replace("{memory_bytes}", str(1 << 30)) for word in command]
        environment = {"PATH": "/usr/bin"} | dict(entry.split("=", 1) for entry in language["environment"])
        with stdin.open() as file:
            one_core = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
            subprocess.run(
                one_core + expanded, cwd=folder, env=environment, stdin=file, capture_output=True, check=True
            )

    run(language["build"], Path(os.devnull))
    for path in data:
        run(language["run"], path)


def programs(program: str, scratch: Path) -> None:
    course = scratch / "course"
    shutil.copytree(REPOSITORY / "examples/knapsack", course)
    data = [Path(shutil.copy(course / "24.txt", course / f"copy{number}.txt")) for number in range(INSTANCES)]
    instances = ", ".join(f'{{ data = "{path.name}" }}' for path in data)
    (course / "course.toml").write_text(
        'format = 1\nid = "bench"\n[[assignment]]\nid = "a"\nchecker = "checker.mzc.mzn"\n'
        'data_text = "n capacity | n: value weight"\nsolution_text = "taken*"\n'
        f'part = [{{ id = "p", kind = "program", instances = [{instances}] }}]\n'
    )
    languages = tomllib.loads((REPOSITORY / "config/default.toml").read_text())["languages"]
    print(
        f"| A program on {INSTANCES} instances | Request to grade | Bare build and runs | Allowed |\n|---|---|---|---|"
    )
    # One slot, since the bare runs go one after another too.
    with running([program, "serve", str(course)], scratch / "data", {"GRADEFLEET_SLOTS": "1"}) as service:
        for language, answer, name, comment in ANSWERS:
            source = (REPOSITORY / f"examples/answers/knapsack-program-{answer}").read_text()
            (scratch / name).write_text(source)

            def hand_in_anew(text: str = f"{source}{comment}", language: str = language) -> None:
                hand_in(service, "a/p", f"{text} {next(SERIAL)}\n", language)

            ours, bare = medians(
                hand_in_anew, functools.partial(build_and_run, languages[language], scratch, name, data)
            )
            print(f"| {language} | {ours:.0f} ms | {bare:.0f} ms | {1.1 * bare + 30 * INSTANCES:.0f} ms |", flush=True)


def large(program: str, scratch: Path) -> None:
    all_problems = list(problems())
    course = scratch / "course"
    write_course(course, all_problems)

    def check_here(service: Service, problem: Problem) -> None:
        hand_in(service, f"{problem.name}/s", problem.answer(next(SERIAL)))

    def check_in_python(problem: Problem) -> None:
        (scratch / "answer").write_text(problem.answer(0))
        script = [
            "/usr/bin/python3",
            CHECKERS / "check.py",
            problem.name,
            course / f"{problem.name}.txt",
            scratch / "answer",
        ]
        if subprocess.check_output(list(map(str, script)), text=True) != "CORRECT\n":
            raise RuntimeError(f"check.py rejects the answer to {problem.name}")

    print("| A warm check | Request to grade | Python, with its start | Ratio |\n|---|---|---|---|")
    with serving(program, scratch / "data", course=course) as service:
        for problem in all_problems:
            ours, theirs = medians(
                functools.partial(check_here, service, problem), functools.partial(check_in_python, problem)
            )
            print(f"| {problem.title} | {ours:.0f} ms | {theirs:.0f} ms | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    exit_on_sigterm()
    sections = {"programs": programs, "large": large}
    command_line = read_command_line(sections)
    for name in command_line.sections:
        with tempfile.TemporaryDirectory() as scratch:
            sections[name](command_line.program, Path(scratch))
        print()


if __name__ == "__main__":
    main()

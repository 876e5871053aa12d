"""Measures the CPU time of a deadline's models, beside mzn-grader: replay.py PROGRAM [SECTION...].

BENCH_LEARNERS sets how many learners the replay has.
"""

import itertools
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from command_line import count_from_environment, read_command_line
from corners import Corner, write_course
from cpu import seconds_during, seconds_of_children, stock_seconds
from fleet import publish_course
from services import COURSE_API, TOKEN, Service, exit_on_sigterm, serving

LEARNERS = count_from_environment("BENCH_LEARNERS", 6)
SUBMISSIONS_EACH = 6
# What a learner does before handing in again, in percent. It is an assumption, and not a measurement of a class.
MIX = {"edits": 40, "makes it wrong": 10, "breaks the syntax": 10, "breaks a type": 10, "comments": 15, "resends": 15}
# The share of edits after which the model searches until its limit.
SHARE_AT_LIMIT = 0.5
CHECKER = """int: n; array[int] of float: thresholds; array[int] of int: x;
output ["{\\"correct\\": \\(x[1] != 1), \\"fractionalScore\\": \\(bool2float(x[1] != 1)), \\"feedback\\": \\"seen\\"}"];
"""
COURSE = """format = 1
id = "bench"
[[assignment]]
id = "a"
checker = "c.mzc.mzn"
time_limit = "1s"
part = [{ id = "p0", kind = "model", instances = [{ data = "0.dzn", thresholds = [] }, { data = "1.dzn", thresholds = [] }] }]
"""
PEER_COURSE = """- model_exercises:
    - { id: m, name: m, checker: c.mzc.mzn, timeout: 1, instances: [{ data: 0.dzn }, { data: 1.dzn }] }
"""
SERIAL = itertools.count()


@dataclass(frozen=True)
class Model:
    """It finds a solution at once. A long search then tries in vain for a better one."""

    version: int
    is_right: bool = True
    searches_long: bool = True
    error: str = ""
    comment: str = ""

    def text(self) -> str:
        holes = 14 if self.searches_long else 3
        return f"""{self.comment}
            int: n; int: version = {self.version}; int: first = {2 if self.is_right else 1};
            array[1..n] of var 1..n: x; array[1..{holes + 1}] of var 1..{holes + 1}: hole; var 0..1: better;
            constraint x[1] = first /\\ forall(i in 2..n)(x[i] = if i = first then 1 else i endif);
            constraint forall(a, b in index_set(hole) where a < b)(hole[a] != hole[b]);
            constraint forall(h in hole)(h + better <= {holes + 1}); {self.error}
            solve :: int_search([better] ++ hole, input_order, indomain_min) maximize better;"""

    def score(self) -> float:
        return float(self.is_right and not self.error)


def after(action: str, model: Model, chance: random.Random) -> Model:
    edited = Model(next(SERIAL), searches_long=chance.random() < SHARE_AT_LIMIT)
    return {
        "edits": edited,
        "makes it wrong": replace(edited, is_right=False),
        "breaks the syntax": replace(edited, error="constraint x[1] > > 1;"),
        "breaks a type": replace(edited, error="constraint y > 1;"),
        "comments": replace(model, comment=f"% {edited.version}"),
        "resends": model,
    }[action]


def make_class() -> list[list[Model]]:
    """Each learner's models in order. It prints the mix that the seed gave."""
    chance, done = random.Random(1), Counter[str]()
    learners = []
    for _ in range(LEARNERS):
        actions = ["edits", *chance.choices(list(MIX), list(MIX.values()), k=SUBMISSIONS_EACH - 1)]
        done.update(actions)
        models = itertools.accumulate(actions, lambda model, action: after(action, model, chance), initial=Model(0))
        learners.append(list(models)[1:])
    print(f"The mix: {dict(done)}", file=sys.stderr)
    return learners


def hand_in(service: Service, learner: str, text: str, score: float) -> None:
    body = json.dumps({"learner": learner, "part": "a/p0", "content": text}).encode()
    reply = service.request("POST", f"{COURSE_API}/submissions?wait=120", body)
    if json.loads(reply.text)["grade"]["score"] != score:
        raise RuntimeError(f"{text} must score {score}, but the reply was {reply}")


def write_replay_course(folder: Path) -> Path:
    folder.mkdir()
    files = {
        "course.toml": COURSE,
        "assignments.yaml": PEER_COURSE,
        "c.mzc.mzn": CHECKER,
        "0.dzn": "n = 20;",
        "1.dzn": "n = 30;",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def grade_and_regrade(program: str, learners: list[list[Model]]) -> tuple[float, float]:
    """The CPU seconds to grade them all, and to regrade them all with a checker whose words have changed."""
    with tempfile.TemporaryDirectory() as folder:
        course = write_replay_course(Path(folder) / "course")
        with (
            serving(program, Path(folder) / "serve", course=course) as service,
            ThreadPoolExecutor(len(learners)) as pool,
        ):

            def learn(number: int) -> None:
                for model in learners[number]:
                    hand_in(service, f"learner-{number}", model.text(), model.score())

            def regrade() -> None:
                command = [program, "regrade", "bench", "--url", f"http://127.0.0.1:{service.port}", "--token", TOKEN]
                printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
                if "\n0 would change; 0 got no score" not in printed:
                    raise RuntimeError(f"the regrade changed grades: {printed}")

            grading = seconds_during(service.pid, lambda: list(pool.map(learn, range(len(learners)))))
            (course / "c.mzc.mzn").write_text(CHECKER.replace("seen", "mended"))
            publish_course(program, service, course)
            return grading, seconds_during(service.pid, regrade)


def peer_seconds(models: list[Model]) -> float:
    """mzn-grader's, as one process that grades them all."""
    with tempfile.TemporaryDirectory() as folder:
        course = write_replay_course(Path(folder) / "course")
        files = [Path(folder) / f"{number}.mzn" for number in range(len(models))]
        for file, model in zip(files, models):
            file.write_text(model.text())
        command: list[str | Path] = [
            sys.executable,
            Path(__file__).with_name("peer.py"),
            "--course",
            course,
            "m",
            *files,
        ]
        scores: list[str] = []
        seconds = seconds_of_children(
            lambda: scores.extend(subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).split())
        )
    if list(map(float, scores)) != [model.score() for model in models]:
        raise RuntimeError(f"mzn-grader gave other scores: {scores}")
    return seconds


def row(work: str, seconds: float, beside: str = "") -> None:
    print(f"| {work} | {seconds:.2f} s | {beside} |", flush=True)


def deadline(program: str) -> None:
    learners = make_class()
    grading, regrading = grade_and_regrade(program, learners)
    peer = peer_seconds([model for models in learners for model in models])
    row(f"A deadline of {LEARNERS * SUBMISSIONS_EACH} models", grading, f"mzn-grader: {peer:.1f} s")
    row("A regrade of them all", regrading)


def single_models(program: str, corner: Corner, work: dict[str, tuple[str, float]]) -> dict[str, float]:
    """The CPU seconds for each model, sent in order to one `serve`."""
    with tempfile.TemporaryDirectory() as folder:
        course = write_course(Path(folder) / "course", corner, "model", 'time_limit = "1s"')
        with serving(program, Path(folder) / "serve", course=course) as service:

            def measure(text: str, score: float) -> float:
                return seconds_during(service.pid, lambda: hand_in(service, "ada", text, score))

            measure(Model(-1, searches_long=False).text(), 1)
            return {name: measure(text, score) for name, (text, score) in work.items()}


def print_rows(program: str, corner: Corner, work: dict[str, tuple[str, float]], beside: str = "") -> None:
    for name, seconds in single_models(program, corner, work).items():
        row(name, seconds, beside)


def models(program: str) -> None:
    slow = Model(0)
    cases = {
        "A model that meets its limit": slow,
        "The same with another comment": replace(slow, comment="% more"),
        "Its first solution is wrong": replace(slow, is_right=False),
    }
    print_rows(program, Corner("plain.mzc.mzn"), {name: (model.text(), model.score()) for name, model in cases.items()})
    with tempfile.NamedTemporaryFile("w", suffix=".mzn") as file:
        file.write(Model(0, searches_long=False).text())
        file.flush()
        bare = min(stock_seconds("-a", "-D", "n = 30", file.name) for _ in range(5))
    errors = {"syntax": "constraint x[1] > > 1;", "type": "constraint y > 1;"}
    work = {
        f"A {kind} error, on 10 instances": (replace(slow, error=item).text(), 0.0) for kind, item in errors.items()
    }
    print_rows(program, Corner("plain.mzc.mzn", instances=10), work, f"a bare run: {bare:.3f} s")


def many_solutions(program: str) -> None:
    climber = """int: n; array[1..n] of var 1..9999: x; constraint x[1] in 2..2001;
        constraint forall(i in 2..n)(x[i] = x[i - 1] + 1); solve :: int_search(x, input_order, indomain_min) maximize x[1];"""
    for checker in ["named_objective.mzn", "searched_objective.mzn"]:
        print_rows(program, Corner(checker), {f"2,000 solutions, to `{checker}`": (climber, 1)})


SECTIONS: dict[str, Callable[[str], None]] = {
    "models": models,
    "many_solutions": many_solutions,
    "deadline": deadline,
}


def main() -> None:
    exit_on_sigterm()
    command_line = read_command_line(SECTIONS)
    print("| Work | CPU time | Beside |\n|---|---|---|")
    for section in command_line.sections:
        SECTIONS[section](command_line.program)


if __name__ == "__main__":
    main()

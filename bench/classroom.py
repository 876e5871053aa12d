"""A course for honest learners and bad neighbours, and a client that notes what each of them hands in."""

import json
import re
import shutil
import subprocess
import uuid
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from answers import COURSE
from services import COURSE_API, TOKEN, Service

REQUEST_SECONDS = 180
WIDE_INSTANCES = 200
RIVAL = "rival"
QUADRATIC_CHECKER = """array[int] of int: x;
output [if forall(i in index_set(x))(forall(j in index_set(x))(x[i] + x[j] > 0)) then "CORRECT" else "INCORRECT" endif];
"""
MORE_ASSIGNMENTS = f"""
[[assignment]]
id = "pairs"
checker = "pairs.mzc.mzn"
part = [{{ id = "s", kind = "solution", instances = [{{}}] }}]

[[assignment]]
id = "brief"
checker = "climb.mzc.mzn"
time_limit = "1s"
part = [
  {{ id = "m", kind = "model", instances = [{{}}] }},
  {{ id = "wide", kind = "model", instances = [{", ".join(["{}"] * WIDE_INSTANCES)}] }},
]
"""


def make_course(folder: Path) -> Path:
    shutil.copytree(COURSE, folder)
    (folder / "pairs.mzc.mzn").write_text(QUADRATIC_CHECKER)
    with (folder / "course.toml").open("a") as manifest:
        manifest.write(MORE_ASSIGNMENTS)
    return folder


def make_rival(course: Path) -> Path:
    """A second course with the same assignments."""
    folder = shutil.copytree(course, course.with_name(RIVAL), dirs_exist_ok=True)
    definition = folder / "course.toml"
    definition.write_text(re.sub(r'^id = ".*"', f'id = "{RIVAL}"', definition.read_text(), count=1, flags=re.MULTILINE))
    return folder


@dataclass(frozen=True)
class Work:
    """What is handed in, but for a last line, which keeps one copy's grade or run from serving for another."""

    part: str
    text: str

    def copy(self) -> str:
        name = f"copy_{uuid.uuid4().hex}"
        return f"{self.text}\n% {name}\n" if self.part.endswith("/s") else f"{self.text}\nint: {name} = 0;\n"

    def local_grade(self, program: str, course: Path) -> dict[str, Any]:
        file = course.parent / f"work-{uuid.uuid4().hex}"
        file.write_text(self.copy())
        command = [program, "grade", str(course), self.part, str(file), "--json"]
        grade: dict[str, Any] = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        file.unlink()
        return grade


@dataclass
class Client:
    dispatcher: Service
    course_api: str = COURSE_API
    # By the submission's id.
    accepted: dict[str, Work] = field(default_factory=dict)

    def post(self, path: str, body: bytes, headers: dict[str, str]) -> tuple[int, dict[str, Any]]:
        """The status is 0 if there is no reply."""
        try:
            with closing(HTTPConnection("127.0.0.1", self.dispatcher.port, timeout=REQUEST_SECONDS)) as connection:
                connection.request("POST", self.course_api + path, body, headers)
                response = connection.getresponse()
                return response.status, json.load(response)
        except (OSError, HTTPException):
            return 0, {}

    def new_token(self, learner: str | None = None) -> str:
        """With no learner, it is a backend's."""
        request = {"role": "learner", "learner": learner} if learner else {"role": "backend"}
        _, reply = self.post("/tokens", json.dumps(request).encode(), {"Authorization": f"Bearer {TOKEN}"})
        return str(reply["token"])

    def submit(self, token: str, learner: str, work: Work, wait: int = 0, content: str | None = None) -> int:
        body = json.dumps({"learner": learner, "part": work.part, "content": content or work.copy()})
        return self.submit_body(token, work, body.encode(), wait)

    def submit_body(self, token: str, work: Work, body: bytes, wait: int = 0) -> int:
        status, reply = self.post(f"/submissions?wait={wait}", body, {"Authorization": f"Bearer {token}"})
        if status in (200, 202):
            self.accepted[reply["id"]] = work
        return status

    def submit_from_ide(self, token: str, work: Work) -> int:
        """The IDE is told no id, so the caller must find the submission by its learner."""
        assignment, part = work.part.split("/")
        body = {"assignmentKey": assignment, "parts": {part: {"output": work.copy()}}, "secret": token}
        return self.post("/mooc", json.dumps(body).encode(), {})[0]

    def all_submissions(self, query: str = "") -> list[dict[str, Any]]:
        found = []
        cursor = ""
        while True:
            page = json.loads(self.dispatcher.get(f"{self.course_api}/submissions?limit=1000{query}{cursor}"))
            found += page["submissions"]
            if not page.get("next"):
                return found
            cursor = f"&cursor={page['next']}"

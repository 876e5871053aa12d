"""Writes the Grafana dashboards with Grafana's Foundation SDK: dashboards.py FOLDER."""

import sys
from dataclasses import dataclass
from pathlib import Path

from grafana_foundation_sdk.builders import prometheus, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard, DatasourceVariable, QueryVariable
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DataSourceRef, VariableRefresh

SOURCE = DataSourceRef(type_val="prometheus", uid="${source}")


@dataclass(frozen=True)
class Graph:
    title: str
    # By their legends.
    queries: dict[str, str]
    description: str = ""
    unit: str = "short"


INSTRUCTORS = [
    Graph(
        "Submissions a minute",
        {
            "{{course}}/{{assignment}}/{{part}}": (
                "60 * sum by (course, assignment, part) "
                '(rate(gradefleet_submissions_total{course=~"$course"}[$__rate_interval]))'
            )
        },
    ),
    Graph(
        "Verdicts a minute",
        {
            "{{course}}/{{assignment}}/{{part}} {{verdict}}": (
                "60 * sum by (course, assignment, part, verdict) "
                '(rate(gradefleet_grades_total{course=~"$course"}[$__rate_interval]))'
            )
        },
    ),
    Graph(
        "Mean score",
        {
            "{{course}}/{{assignment}}/{{part}}": (
                'sum by (course, assignment, part) (rate(gradefleet_score_sum{course=~"$course"}[$__rate_interval]))'
                ' / sum by (course, assignment, part) (rate(gradefleet_score_count{course=~"$course"}[$__rate_interval]))'
            )
        },
        description="Of the submissions graded at that time.",
        unit="percentunit",
    ),
    Graph(
        "Wait for a grade",
        {
            "{{course}}/{{assignment}}/{{part}}": (
                "histogram_quantile(0.95, sum by (course, assignment, part, le) "
                '(rate(gradefleet_wait_seconds_bucket{course=~"$course"}[$__rate_interval])))'
            )
        },
        description="The 95th percentile, from submission to grade.",
        unit="s",
    ),
    Graph(
        "Time to each deadline",
        {
            "{{course}}/{{assignment}}": 'max by (course, assignment) (gradefleet_deadline_seconds{course=~"$course"}) > 0'
        },
        unit="s",
    ),
    Graph(
        "Checker errors",
        {
            "{{course}}/{{assignment}}/{{part}}": (
                'sum by (course, assignment, part) (increase(gradefleet_checker_errors_total{course=~"$course"}[$__rate_interval])'
                ")"
            )
        },
        description="Each cost a learner a score. Mend the checker, then run `gradefleet regrade --checker-errors`.",
    ),
]

OPERATORS = [
    Graph("Backlog", {"{{lane}}": "max by (lane) (gradefleet_backlog_jobs)"}, description="Jobs with no result yet."),
    Graph("Oldest job", {"{{lane}}": "max by (lane) (gradefleet_oldest_job_seconds)"}, unit="s"),
    Graph(
        "Workers",
        {
            "wanted": "max(gradefleet_workers_wanted)",
            "present": "max(gradefleet_workers_present)",
            "needed": "max(gradefleet_workers_needed)",
            "needed within 72 hours": "max(gradefleet_workers_needed_soon)",
        },
    ),
    Graph(
        "CPU by course",
        {"{{course}}": "sum by (course) (rate(gradefleet_cpu_seconds_total[$__rate_interval]))"},
        description="In cores. A course with withheld results counts only if Prometheus has the metrics token.",
    ),
    Graph("Services that answer", {"{{dependency}}": "min by (dependency) (gradefleet_dependency_up)"}),
    Graph(
        "Replies a second", {"{{status}}": "sum by (status) (rate(gradefleet_http_replies_total[$__rate_interval]))"}
    ),
    Graph("Undelivered grades and marks", {"{{kind}}": "max by (kind) (gradefleet_undelivered_notices)"}),
    Graph("Why that many are wanted", {"{{reason}}": "max by (reason) (gradefleet_scaling_reason) > 0"}),
    Graph(
        "Slots in use",
        {"models": 'sum(gradefleet_worker_running_jobs{lane="solve"}) / sum(gradefleet_worker_slots)'},
        unit="percentunit",
    ),
    Graph(
        "Jobs sent again", {"{{reason}}": "sum by (reason) (increase(gradefleet_job_retries_total[$__rate_interval]))"}
    ),
    Graph(
        "Refusals by limit",
        {"{{limit}}": "sum by (limit) (increase(gradefleet_refusals_total[$__rate_interval]))"},
        description="Requests that a limit turned away.",
    ),
    Graph(
        "Models stopped at a limit",
        {"submissions": 'sum(increase(gradefleet_grades_total{verdict="resource_limit"}[$__rate_interval]))'},
        description="Assignments that are withheld or not open count only if Prometheus has the metrics token.",
    ),
    Graph(
        "Sandbox layers",
        {"{{layer}}": "avg by (layer) (gradefleet_sandbox_layer)"},
        description="The share of workers that have each.",
        unit="percentunit",
    ),
    Graph(
        "Checks a second",
        {"{{way}}": "sum by (way) (rate(gradefleet_checks_total[$__rate_interval]))"},
        description="By the way taken. `stock` is hundreds of times slower than `resident`.",
    ),
    Graph("Checkers whose fast path is off", {"checkers": "max(gradefleet_distrusted_checkers)"}),
    Graph(
        "Models solved and reused",
        {"{{outcome}}": "60 * sum by (outcome) (rate(gradefleet_model_runs_total[$__rate_interval]))"},
        description="Each minute, by instance. A reused run takes no solving.",
    ),
    Graph(
        "Memory admitted on workers",
        {
            "admitted": "sum(gradefleet_worker_admitted_memory_bytes)",
            "there is": "sum(gradefleet_worker_run_memory_bytes)",
        },
        description="Each running model and checker counts at its limit.",
        unit="bytes",
    ),
    Graph(
        "Memory admitted for requests",
        {"{{instance}}": "gradefleet_admitted_body_bytes"},
        description="What bodies hold on each dispatcher.",
        unit="bytes",
    ),
]


def panel(number: int, graph: Graph) -> timeseries.Panel:
    made = timeseries.Panel().id(number).title(graph.title).description(graph.description).unit(graph.unit)
    for name, (legend, query) in zip("ABCD", graph.queries.items()):
        made.with_target(prometheus.Dataquery().ref_id(name).expr(query).legend_format(legend))
    return made.datasource(SOURCE).span(12).height(8)


def dashboard(readers: str, title: str, graphs: list[Graph]) -> Dashboard:
    made = Dashboard(title).uid(f"gradefleet-{readers}").refresh("30s").time("now-6h", "now")
    made.with_variable(DatasourceVariable("source").label("Prometheus").type("prometheus"))
    for number, graph in enumerate(graphs, start=1):
        made.with_panel(panel(number, graph))
    return made


def main() -> None:
    course = QueryVariable("course").datasource(SOURCE).query("label_values(gradefleet_submissions_total, course)")
    course.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).include_all(True).all_value(".+")
    dashboards = {
        "instructors": dashboard("instructors", "gradefleet: the class", INSTRUCTORS).with_variable(course),
        "operators": dashboard("operators", "gradefleet: the fleet", OPERATORS),
    }
    for readers, made in dashboards.items():
        text = JSONEncoder(sort_keys=True, indent=2).encode(made.build())
        Path(sys.argv[1], f"{readers}.json").write_text(text + "\n")


if __name__ == "__main__":
    main()

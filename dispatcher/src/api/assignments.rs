use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use gradefleet_api::{AssignmentList, AssignmentSummary, LateCredit, PartSummary, ReleasedResults};
use gradefleet_course::{Assignment, PartRef};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use utoipa_axum::routes;

use super::Routes;
use super::extract::Path;
use crate::problem::ApiResult;
use crate::service::{Caller, CourseView, Progress, Services, timestamp};

/// A browser may show these in a statement. None of them can hold a script.
const PICTURES: [(&str, &str); 4] =
    [(".png", "image/png"), (".jpg", "image/jpeg"), (".jpeg", "image/jpeg"), (".gif", "image/gif")];

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list_assignments)).routes(routes!(get_handout)).routes(routes!(release_results))
}

/// The assignments, with their dates and parts. A learner gets only those that have opened.
#[utoipa::path(get, path = "/v1/courses/{course}/assignments", params(("course" = String, Path)),
    responses((status = 200, description = "In the course's order.", body = AssignmentList)))]
async fn list_assignments(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<Json<AssignmentList>> {
    let view = services.catalog.view(&caller, &course).await?;
    let own = match caller.learner() {
        Some(_) => services.achievements.progress(&caller, &view, None).await?,
        None => Vec::new(),
    };
    let assignments = view.revision.course.assignments.iter().map(|assignment| summary(&view, assignment, &own));
    Ok(Json(AssignmentList { assignments: assignments.collect(), archived: view.is_archived() }))
}

/// `own` is the calling learner's progress, and is empty for others.
fn summary(view: &CourseView, assignment: &Assignment, own: &[Progress]) -> AssignmentSummary {
    let progress = |part: PartRef| own.iter().find(|progress| progress.part.name() == part.name());
    let first = assignment.parts().find_map(progress);
    let schedule = first.map_or(&assignment.schedule, |progress| &progress.schedule);
    let mut names = assignment.files_for_learners().map(|(name, _)| name.to_owned());
    let part_summary = |named: PartRef| PartSummary {
        part: named.name(),
        name: named.part.name.clone(),
        kind: named.part.kind,
        weight: named.part.weight,
        attempts: named.part.limits.attempts,
        attempts_per_hour: named.part.limits.attempts_per_hour,
        attempts_left: progress(named).and_then(|progress| progress.attempts_left),
    };
    AssignmentSummary {
        id: assignment.id.clone(),
        name: assignment.name.clone(),
        opens: schedule.opens.map(timestamp),
        deadline: schedule.deadline.map(timestamp),
        late: schedule
            .late
            .iter()
            .map(|step| LateCredit { until: timestamp(step.until), credit: step.credit })
            .collect(),
        closes: schedule.closes.map(timestamp),
        withheld: match first {
            Some(_) => assignment.parts().filter_map(progress).any(|progress| progress.is_withheld),
            None => view.withholds(assignment),
        },
        statement: assignment.statement.as_ref().and_then(|_| names.next()),
        handouts: names.collect(),
        parts: assignment.parts().map(part_summary).collect(),
    }
}

/// An assignment's statement or one of its handouts, by its name.
#[utoipa::path(get, path = "/v1/courses/{course}/assignments/{assignment}/files/{name}",
    params(("course" = String, Path), ("assignment" = String, Path), ("name" = String, Path)),
    responses((status = 200, description = "The file.", body = String, content_type = "application/octet-stream")))]
pub(crate) async fn get_handout(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, name)): Path<(String, String, String)>,
) -> ApiResult<Response> {
    let content = services.materials.handout(&caller, &course, &assignment, &name).await?;
    let picture = PICTURES.iter().find(|(ending, _)| name.to_lowercase().ends_with(ending));
    let headers = [
        (header::CONTENT_TYPE, picture.map_or("application/octet-stream", |(_, kind)| kind).to_owned()),
        (
            header::CONTENT_DISPOSITION,
            format!("attachment; filename*=UTF-8''{}", utf8_percent_encode(&name, NON_ALPHANUMERIC)),
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".to_owned()),
    ];
    Ok((headers, Body::from_stream(content)).into_response())
}

/// Let learners see the results that an assignment withholds. It cannot be undone.
#[utoipa::path(post, path = "/v1/courses/{course}/results/{assignment}",
    params(("course" = String, Path), ("assignment" = String, Path)),
    responses((status = 200, description = "Released.", body = ReleasedResults)))]
async fn release_results(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment)): Path<(String, String)>,
) -> ApiResult<Json<ReleasedResults>> {
    Ok(Json(services.releases.release(&caller, &course, &assignment).await?))
}

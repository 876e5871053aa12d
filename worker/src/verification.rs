//! Tests a course as `course verify` does, for an instructor who has no command line.

use gradefleet_course::Bundle;
use gradefleet_grader::verify::{Finding, Severity, exposed_data, findings, probes};
use gradefleet_grader::{Fault, Grader};

const MAX_FINDINGS: usize = 200;

/// A summary, and then a paragraph for each finding.
pub(crate) fn report(grader: &Grader, bundle: &Bundle) -> Result<Vec<String>, Fault> {
    let assignments = Vec::from_iter(&bundle.course().assignments);
    let mut all = exposed_data(bundle, &assignments);
    let mut instances = 0;
    for assignment in assignments {
        let probes = probes(bundle, assignment);
        let tested = probes.iter().map(|probe| Ok((probe, grader.verify(bundle, probe)?)));
        all.extend(findings(bundle, assignment, &tested.collect::<Result<Vec<_>, Fault>>()?));
        instances += probes.len();
    }
    all.sort_by_key(|finding| finding.severity);
    let faults = all.iter().filter(|finding| finding.severity == Severity::Fault).count();
    let summary = format!("Verified. Instances: {instances}. Faults: {faults}. Warnings: {}.", all.len() - faults);
    let paragraph = |Finding { severity, place, message }: &Finding| {
        format!("{} in {place}: {message}", if *severity == Severity::Fault { "Fault" } else { "Warning" })
    };
    Ok([summary].into_iter().chain(all.iter().take(MAX_FINDINGS).map(paragraph)).collect())
}

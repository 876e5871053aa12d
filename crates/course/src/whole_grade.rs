//! All that is known of one grading, and how the results of a part's instances add up to it. This is a stored format.

use gradefleet_marking::without_noise;
use serde::{Deserialize, Serialize};

use crate::grade::summary;
use crate::{Disclosure, Grade, InstanceGrade, InstanceResult, PartRef, Verdict};

/// It holds what a model made of hidden data. Only staff may see `grade`; others get [`Self::for_learner`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WholeGrade {
    #[serde(flatten)]
    pub grade: Grade,
    /// One for each instance, or none at all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) disclosures: Vec<Disclosure>,
    /// Some instance's objective is better than the optimum that the reference proved.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub beats_optimum: bool,
}

impl PartRef<'_> {
    /// The grade of a submission, from one result for each instance in order.
    pub fn combine(&self, results: &[InstanceResult]) -> WholeGrade {
        let mut instances: Vec<InstanceGrade> = results.iter().map(|result| result.grade.clone()).collect();
        let mut disclosures: Vec<Disclosure> = results.iter().map(|result| result.disclosure.clone()).collect();
        // The checker has not vouched for the objective of a solution that it rejects.
        for rejected in instances.iter_mut().filter(|instance| instance.rejected_by_score) {
            rejected.objective = None;
        }
        if let Some(sentence) = self.why_unsatisfiable_earns_nothing(&instances) {
            for ((instance, grade), disclosure) in self.part.instances.iter().zip(&mut instances).zip(&mut disclosures)
            {
                if instance.unsat && grade.verdict == Verdict::Correct {
                    grade.score = Some(0.0);
                    sentence.clone_into(&mut grade.feedback);
                    disclosure.forfeit = Some(sentence.clone());
                }
            }
        }
        let verdicts = || instances.iter().map(|instance| instance.verdict);
        let verdict = verdicts()
            .find(|verdict| *verdict == Verdict::GraderError)
            .or_else(|| verdicts().find(|verdict| *verdict != Verdict::Correct))
            .unwrap_or(Verdict::Correct);
        if disclosures.iter().all(Disclosure::is_empty) {
            disclosures.clear();
        }
        let score = self.mean(&instances);
        WholeGrade {
            grade: Grade { part: self.name(), verdict, score, feedback: summary(&instances), instances },
            disclosures,
            beats_optimum: results.iter().any(|result| result.beats_optimum),
        }
    }

    fn mean(&self, grades: &[InstanceGrade]) -> Option<f64> {
        let weights = || self.part.instances.iter().map(|instance| instance.weight);
        let total: Option<f64> = weights().zip(grades).map(|(weight, grade)| Some(weight * grade.score?)).sum();
        total.map(|total| without_noise(total / weights().sum::<f64>()))
    }

    /// Otherwise a model that gives up on all that is hard would earn the score of every unsatisfiable instance.
    fn why_unsatisfiable_earns_nothing(&self, grades: &[InstanceGrade]) -> Option<String> {
        let work = self.part.kind.noun();
        let satisfiable = self.part.instances.iter().zip(grades).filter(|(instance, _)| !instance.unsat);
        let satisfiable = Vec::from_iter(satisfiable.map(|(_, grade)| grade));
        if !satisfiable.is_empty() && !satisfiable.iter().any(|grade| grade.is_solved()) {
            Some(format!("This answer counts only once the {work} solves an instance that has solutions."))
        } else if satisfiable.iter().any(|grade| grade.verdict == Verdict::WrongUnsat) {
            Some(format!(
                "This answer does not count, since the {work} also says \"unsatisfiable\" of an instance that has solutions."
            ))
        } else {
            None
        }
    }
}

//! Tests one instance with the instructor's own model, which is handed in as a learner's would be.

use gradefleet_course::{Sense, Source, Verdict};
use gradefleet_syntax::{Goal, Item, ItemKind, Solution};

use super::compare::Comparison;
use super::growth;
use super::mutants::arbitrary;
use super::notes::Notes;
use crate::produce::model::{GradedModel, Launch, ModelGrader, ModelRunner};
use crate::produce::ruling::{Referee, untested_objective_fault};
use gradefleet_judge::{MAX_CHECKED, NEVER_TIED, ObjectiveUse, SolutionJudge, unnamed_constraints};
use gradefleet_minizinc::Fault;

const MAX_PLACES: usize = 10;

pub(super) struct InstanceVerifier<'a> {
    pub runner: ModelRunner<'a>,
    pub judge: &'a SolutionJudge<'a>,
    pub referee: Referee<'a>,
    /// Whether learners hand in models for this instance.
    pub takes_models: bool,
}

impl InstanceVerifier<'_> {
    pub fn verify(&self, starting_model: Option<&str>, notes: &mut Notes) -> Result<(), Fault> {
        self.verify_bands(notes);
        self.verify_node_limit(notes);
        self.verify_names(notes);
        for name in self.runner.task.instance.roles.ordinary.iter().filter(|name| self.runner.is_given(name)) {
            notes.warn(format!("`{name}` is taken as data of the problem and not as marking, so learners can read it"));
        }
        let Some(path) = self.runner.task.reference_path() else {
            self.verify_objective_use(notes);
            return self.verify_without_reference(starting_model, notes);
        };
        let source = match Source::fold(path, self.runner.files) {
            Ok(source) => source,
            Err(error) => return notes.stop(error.to_string()),
        };
        let launch = match self.runner.launch(&source.text)? {
            Ok(launch) => launch,
            Err(refusal) => return notes.stop(format!("{path}, {refusal}")),
        };
        // A learner's model may only print its solution, but a mutant can be fixed only in declared variables.
        if let Some(complaint) = self.runner.complaint(&launch.program) {
            return notes.stop(format!("the reference {path} does not produce a solution: {complaint}"));
        }
        let graded = self.grade(&source)?;
        let grade = &graded.result.grade;
        let detail = graded.result.staff_detail.as_deref().unwrap_or(grade.feedback.as_str());
        let found_any = grade.solutions.is_some_and(|count| count > 0);
        let marked_unsat = self.runner.task.instance.unsat;
        if marked_unsat && found_any {
            return notes.stop("it is marked `unsat`, but the reference finds a solution");
        }
        match (grade.verdict, &graded.last_solution) {
            (Verdict::Correct, _) if marked_unsat => self.verify_without_reference(None, notes),
            (Verdict::Correct, Some(solution)) => {
                notes.reference_is_correct = true;
                growth::verify(self.referee, solution, notes)?;
                self.verify_sample_size(&launch, solution, notes)?;
                self.verify_top_mark(&launch, graded.finished, solution, grade.score, notes);
                Comparison { runner: self.runner, judge: self.judge, reference: &launch, notes }.run(solution)
            }
            (Verdict::WrongUnsat, _) => {
                notes.stop("the reference proves it unsatisfiable, but it is not marked `unsat`")
            }
            (Verdict::GraderError, _) => notes.stop(format!("on the reference's solution, {detail}")),
            (Verdict::Incorrect, _) => notes.stop(format!("the checker rejects the reference's solution. {detail}")),
            (verdict, _) if !found_any => {
                let message = format!("the reference {path} gives no solution: {}", grade.feedback);
                if verdict == Verdict::ModelError {
                    notes.fault(message)
                } else {
                    notes.warn(message)
                }
                self.verify_without_reference(starting_model, notes)
            }
            _ => notes.stop(format!("the reference {path} does not produce a solution: {}", grade.feedback)),
        }
    }

    fn grade(&self, model: &Source) -> Result<GradedModel, Fault> {
        ModelGrader::new(self.referee).grade(model.text.as_bytes())
    }

    fn verify_names(&self, notes: &mut Notes) {
        let checker = &self.runner.prepared.checker;
        let model = checker.with_variables_kept.as_ref().unwrap_or(&checker.source);
        let unnamed = if checker.is_correct_model() { unnamed_constraints(model) } else { Vec::new() };
        let place = |item: &Item| model.error_at(Some(item.line), "this constraint has no name").to_string();
        notes.unnamed_constraints = (!unnamed.is_empty()).then(|| {
            let places = Vec::from_iter(unnamed.iter().take(MAX_PLACES).map(place)).join("\n");
            format!("name each constraint, as in `constraint :: \"neighbours differ\" ...`, so that learners are told which one they break\n{places}")
        });
    }

    /// With no reference there is no right solution to try other objectives on, so this goes by the checker's source.
    fn verify_objective_use(&self, notes: &mut Notes) {
        let task = self.runner.task;
        if !task.leaderboard && self.runner.prepared.data.marking.objvalue.is_none() {
            return;
        }
        match self.judge.objective_use() {
            Some(ObjectiveUse::Untested) => notes.fault(untested_objective_fault(task, NEVER_TIED)),
            Some(ObjectiveUse::BoundedFromWrongSide) => notes.warn(format!(
                "the checker keeps `{}` from being too poor, but not from being too good; check which way its \
                 inequality points",
                task.objective
            )),
            Some(ObjectiveUse::TestedAlone) => {
                notes.warn(format!("the checker never compares `{}` with the rest of a solution", task.objective));
            }
            Some(ObjectiveUse::Tied) | None => {}
        }
    }

    fn verify_node_limit(&self, notes: &mut Notes) {
        let run = &self.runner.task.run;
        let cannot_count =
            |name: &&str| self.runner.minizinc.solver(name).is_ok_and(|it| it.node_limit_flag().is_none());
        for name in run.solver_choices().filter(cannot_count).filter(|_| self.takes_models && run.node_limit.is_some())
        {
            notes.warn(format!("the solver `{name}` cannot count search nodes, so only `time_limit` holds for it"));
        }
    }

    fn verify_sample_size(&self, launch: &Launch, solution: &Solution, notes: &mut Notes) -> Result<(), Fault> {
        let most_solutions =
            if launch.program.optimises() { MAX_CHECKED } else { self.runner.task.run.solutions as usize };
        if self.takes_models && most_solutions > 1 {
            let size = self.judge.sample_size(solution)?;
            if size < most_solutions.min(MAX_CHECKED) {
                notes.warn(format!(
                    "a check is slow here, so only a sample of {size} of a model's solutions is checked"
                ));
            }
        }
        Ok(())
    }

    fn verify_bands(&self, notes: &mut Notes) {
        let (marking, sense) = (&self.runner.prepared.data.marking, self.runner.task.sense);
        let values = marking.objvalue.as_deref().unwrap_or_default();
        if let Some(pair) = values.windows(2).find(|pair| pair[0] != pair[1] && sense.reaches(pair[1], pair[0])) {
            let goal = sense.keyword();
            notes.fault(format!(
                "`objvalue` must go from best to worst, but to {goal}, {} is better than {}",
                pair[1], pair[0]
            ));
        }
        if !values.is_empty() && marking.marks.iter().flat_map(|marks| marks.windows(2)).any(|pair| pair[0] < pair[1]) {
            notes.warn("`marks` rise, so a worse objective earns more");
        }
    }

    fn verify_top_mark(
        &self,
        launch: &Launch,
        finished: bool,
        solution: &Solution,
        score: Option<f64>,
        notes: &mut Notes,
    ) {
        let Some(score) = score.filter(|score| *score < 1.0) else { return };
        let pursues_sense = launch.program.items.iter().any(|item| match &item.kind {
            ItemKind::Solve { goal: Goal::Minimize(_), .. } => self.runner.task.sense == Sense::Minimize,
            ItemKind::Solve { goal: Goal::Maximize(_), .. } => self.runner.task.sense == Sense::Maximize,
            _ => false,
        });
        let objective = self.runner.prepared.signature.number(solution, &self.runner.task.objective);
        let best = objective.map(|objective| format!(", with the objective {objective},")).unwrap_or_default();
        // A checker that gives its own mark may reward more than the objective.
        let by_objective = self.runner.prepared.data.marking.objvalue.is_some()
            && !self.runner.prepared.checker.source.text.contains("MARK=");
        if pursues_sense && finished && by_objective {
            notes.fault(format!("the top points are out of reach: the proved optimum{best} scores {score:.2}"));
        } else {
            notes.warn(format!("the reference's best solution{best} scores only {score:.2}"));
        }
    }

    /// No solution is known to be right, but the checker must still give a verdict.
    fn verify_without_reference(&self, starting_model: Option<&str>, notes: &mut Notes) -> Result<(), Fault> {
        let mut solutions = vec![arbitrary(&self.runner.prepared.signature)];
        if let Some(source) = starting_model.and_then(|path| Source::fold(path, self.runner.files).ok()) {
            solutions.extend(self.grade(&source)?.last_solution);
        }
        for solution in &solutions {
            let result = self.referee.result(solution, self.judge.check(solution)?, "")?;
            if let (Verdict::GraderError, Some(cause)) = (result.grade.verdict, result.staff_detail) {
                return notes.stop(format!("on a made-up solution, {cause}"));
            }
        }
        solutions.last().map_or(Ok(()), |solution| growth::verify(self.referee, solution, notes))
    }
}

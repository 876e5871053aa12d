//! Reads `course.toml`.

mod copy;
mod rules;
mod table;

use std::collections::HashSet;
use std::time::Duration;

pub use copy::copy_definition;
use gradefleet_syntax::TextLayout;
use rules::{ATTEMPT_KEYS, AttemptRules, SCHEDULE_KEYS};
use table::{Document, Table, boolean, choice, count, list, number, text};
use toml::de::{DeTable, DeValue};

use crate::archive::file_name;
use crate::data::is_plain_text;
use crate::{
    Assignment, COURSE_FILE, CheckerForm, Course, CourseError, DEFAULT_OBJECTIVE, DataText, Feedback, Instance, Judge,
    Marking, Part, PartKind, RunSettings, Sense, clean_path, parse_duration, parse_size,
};

const MAX_COURSE_FILE_BYTES: usize = 1 << 20;
const MAX_INSTANCES: usize = 200;
const MAX_ID_LENGTH: usize = 64;

const COURSE_KEYS: &[&str] = &["format", "id", "name", "learners", "dropped", "assignment"];
const RUN_KEYS: &[&str] = &[
    "solver",
    "solvers",
    "languages",
    "driver",
    "time_limit",
    "node_limit",
    "free_search",
    "memory_limit",
    "solutions",
    "tolerance",
];
const ASSIGNMENT_KEYS: &[&str] = &[
    "id",
    "name",
    "statement",
    "handouts",
    "checker",
    "correct_model",
    "variables",
    "model",
    "reference",
    "sense",
    "objective",
    "problem_data",
    "data_text",
    "solution_text",
    "export_checker",
    "part",
];
const PART_KEYS: &[&str] =
    &["id", "name", "external_id", "kind", "weight", "feedback", "leaderboard", "was", "instances"];
const INSTANCE_KEYS: &[&str] = &["data", "hidden", "unsat", "weight", "objvalue", "marks", "thresholds"];

impl Course {
    pub fn parse(text: &str) -> Result<Self, Vec<CourseError>> {
        if text.len() > MAX_COURSE_FILE_BYTES {
            return Err(vec![CourseError::new(COURSE_FILE, None, "this file is larger than 1 MiB")]);
        }
        let entries = DeTable::parse(text).map_err(|error| {
            let line = error.span().map(|span| gradefleet_syntax::line_of(text, span.start));
            let pasted =
                line.and_then(|line| text.lines().nth(line - 1)?.chars().find(|c| "\u{a0}\u{200b}“”‘’`".contains(*c)));
            let hint =
                pasted.map(|c| format!("; the line holds U+{:04X}, so type its spaces and quotes again", u32::from(c)));
            let message = format!("this is not valid TOML: {}{}", error.message().trim(), hint.unwrap_or_default());
            vec![CourseError::new(COURSE_FILE, line, message)]
        })?;
        let document = Document { text, faults: Default::default(), named_files: Default::default() };
        let course = course(Table::new(&document, entries.get_ref(), "the course", 0, COURSE_KEYS));
        let mut faults = document.faults.take();
        faults.sort();
        match course {
            Some(course) if faults.is_empty() => Ok(Self { named_files: document.named_files.take(), ..course }),
            _ => Err(faults),
        }
    }
}

fn course(table: Table) -> Option<Course> {
    table.require("format", |value| match number(value)? {
        1.0 => Ok(()),
        other => Err(format!("this gradefleet reads format 1, not {other}")),
    });
    let (id, name) = (table.require("id", identifier), table.get("name", text));
    let learners = table.get("learners", count(10_000_000));
    let tables = table.tables(
        "assignment",
        "[[assignment]]",
        &[ASSIGNMENT_KEYS, SCHEDULE_KEYS, ATTEMPT_KEYS, RUN_KEYS].concat(),
    );
    refuse_repeated(&tables, "id", &mut HashSet::new());
    let mut external_ids = HashSet::new();
    let assignments: Vec<_> = tables.iter().filter_map(|table| assignment(*table, &mut external_ids)).collect();
    let dropped = table.get("dropped", list(rules::part_name)).unwrap_or_default();
    rules::refuse_ambiguous_earlier_names(table, &assignments, &dropped);
    Some(Course { name: name.or(id.clone())?, id: id?, learners, assignments, dropped, named_files: Vec::new() })
}

fn refuse_repeated(tables: &[Table], key: &str, seen: &mut HashSet<String>) {
    for table in tables {
        if let Some(Some(id)) = table.get(key, |value| Ok(value.as_str().map(str::to_owned)))
            && !seen.insert(id.clone())
        {
            table.fault(key, format!("the {key} `{id}` is used twice"));
        }
    }
}

fn assignment(table: Table, external_ids: &mut HashSet<String>) -> Option<Assignment> {
    let (id, name) = (table.require("id", identifier), table.get("name", text));
    let model = file(table, "model");
    let mut reference = file(table, "reference");
    let senses = [Sense::Minimize, Sense::Maximize, Sense::Satisfy].map(|sense| (sense.keyword(), sense));
    let sense = table.get("sense", choice(&senses)).unwrap_or_default();
    let objective = table.get("objective", text).unwrap_or_else(|| DEFAULT_OBJECTIVE.to_owned());
    let problem_data = table.get("problem_data", list(text));
    let schedule = rules::schedule(table);
    let (statement, handouts) = files_for_learners(table);
    let attempt_rules = AttemptRules::default().overridden_by(table);
    let export_checker = table.get("export_checker", choice(&CheckerForm::NAMES));
    let run = run_settings(table, &RunSettings::default());
    let tables = table.tables("part", "[[assignment.part]]", &[PART_KEYS, ATTEMPT_KEYS, RUN_KEYS].concat());
    refuse_repeated(&tables, "id", &mut HashSet::new());
    refuse_repeated(&tables, "external_id", external_ids);
    let mut parts: Vec<Part> = tables.into_iter().filter_map(|table| part(table, &run, attempt_rules, sense)).collect();
    let reference_program = reference.take_if(|path| is_program(path, &parts));
    let is_manual = !parts.is_empty() && parts.iter().all(|part| part.kind == PartKind::Manual);
    let needs_no_judge = is_manual && !table.has("checker") && !table.has("correct_model");
    let judge = if needs_no_judge { None } else { Some(judge(table, model.as_ref())?) };
    let typed_by = judge.iter().map(Judge::path).chain(reference.as_deref()).chain(model.as_deref());
    give_layout(table, &mut parts, typed_by.map(str::to_owned).collect());
    let solution_text = table.get("solution_text", layout);
    let name = name.or(id.clone())?;
    Some(Assignment {
        id: id?,
        name,
        line: table.line(),
        schedule,
        statement,
        handouts,
        judge,
        model,
        reference,
        reference_program,
        sense,
        objective,
        problem_data,
        solution_text,
        export_checker,
        parts,
    })
}

/// Only the workers know the endings of the languages that an operator adds.
fn is_program(reference: &str, parts: &[Part]) -> bool {
    let ends_in = |endings: &[&str]| endings.iter().any(|ending| reference.to_lowercase().ends_with(ending));
    ends_in(&[".py", ".cpp", ".java", ".zip"])
        || !ends_in(&[".mzn"]) && parts.iter().any(|part| part.kind.uses_language())
}

/// Gives the assignment's `data_text` to each instance that has a file of plain text.
fn give_layout(table: Table, parts: &mut [Part], typed_by: Vec<String>) {
    let data_text = table.get("data_text", layout).map(|layout| DataText { layout, typed_by });
    for instance in parts.iter_mut().flat_map(|part| &mut part.instances) {
        let Some(path) = instance.data.iter().find(|path| is_plain_text(path)) else { continue };
        if !table.has("data_text") {
            let message = format!("`{path}` ends in neither .dzn nor .json, so its assignment needs `data_text`");
            table.fault_on_line(instance.line, message);
        }
        instance.data_text.clone_from(&data_text);
    }
}

fn layout(value: &DeValue) -> Result<TextLayout, String> {
    TextLayout::parse(&text(value)?)
}

fn files_for_learners(table: Table) -> (Option<String>, Vec<String>) {
    let statement = table.get("statement", |value| match path(value)? {
        path if [".md", ".markdown", ".pdf"].iter().any(|ending| path.to_lowercase().ends_with(ending)) => Ok(path),
        path => Err(format!("`{path}` must end in .md or .pdf; other files go in `handouts`")),
    });
    let handouts = table.get("handouts", list(path)).unwrap_or_default();
    table.names_files("statement", &statement);
    table.names_files("handouts", &handouts);
    let mut names = HashSet::new();
    for name in statement.iter().chain(&handouts).map(|path| file_name(path)).filter(|name| !names.insert(*name)) {
        table.fault("handouts", format!("two files for learners are named `{name}`; rename one"));
    }
    (statement, handouts)
}

fn judge(table: Table, model: Option<&String>) -> Option<Judge> {
    match (table.has("checker"), table.has("correct_model")) {
        (true, false) if table.has("variables") => {
            table.fault("variables", "`variables` goes with `correct_model`; a checker declares its own");
        }
        (true, false) => return Some(Judge::Checker { path: file(table, "checker")? }),
        (false, true) => {
            let variables = table.get("variables", list(text)).unwrap_or_default();
            let starting_model = model.filter(|_| variables.is_empty()).cloned();
            return Some(Judge::CorrectModel { path: file(table, "correct_model")?, variables, starting_model });
        }
        (true, true) => table.fault("correct_model", "give `checker` or `correct_model`, not both"),
        (false, false) => table.fault("checker", "this assignment needs a `checker` or a `correct_model`"),
    }
    None
}

fn run_settings(table: Table, inherited: &RunSettings) -> RunSettings {
    let time_limit = |value: &DeValue| match parse_duration(&with_unit(value, "15s")?)? {
        time if time < Duration::from_millis(100) || time > Duration::from_secs(1200) => {
            Err("it must be from 100ms to 20m".to_owned())
        }
        time => Ok(time.as_millis() as u64),
    };
    let memory_limit = |value: &DeValue| match parse_size(&with_unit(value, "1GiB")?)? {
        bytes if (64_000_000..=256 << 30).contains(&bytes) => Ok(bytes),
        _ => Err("it must be from 64MB, which MiniZinc needs to start, to 256GiB".to_owned()),
    };
    let solver = |value: &DeValue| match text(value)? {
        name if is_word(&name, "._-@") => Ok(name),
        name => Err(format!("`{name}` is not a solver's id or tag, such as \"gecode\" or \"chuffed\"")),
    };
    let tolerance = |value: &DeValue| match number(value)? {
        tolerance if (0.0..1.0).contains(&tolerance) => Ok(tolerance),
        _ => Err("it must be at least 0 and less than 1, such as 1e-6".to_owned()),
    };
    let language = |value: &DeValue| match text(value)? {
        name if is_word(&name, "_-") => Ok(name.to_lowercase()),
        name => Err(format!("`{name}` is not a language's name, such as \"python\", \"cpp\" or \"java\"")),
    };
    RunSettings {
        languages: table.get("languages", list(language)).unwrap_or_else(|| inherited.languages.clone()),
        driver: driver(table).unwrap_or_else(|| inherited.driver.clone()),
        solver: table.get("solver", solver).unwrap_or_else(|| inherited.solver.clone()),
        solvers: table.get("solvers", list(solver)).unwrap_or_else(|| inherited.solvers.clone()),
        requested_solver: None,
        tolerance: table.get("tolerance", tolerance).unwrap_or(inherited.tolerance),
        time_limit_ms: table.get("time_limit", time_limit).unwrap_or(inherited.time_limit_ms),
        node_limit: table.get("node_limit", count(2_000_000_000)).or(inherited.node_limit),
        free_search: table.get("free_search", boolean).unwrap_or(inherited.free_search),
        memory_limit_bytes: table.get("memory_limit", memory_limit).unwrap_or(inherited.memory_limit_bytes),
        solutions: table.get("solutions", count(1_000_000)).unwrap_or(inherited.solutions),
    }
}

fn driver(table: Table) -> Option<Vec<String>> {
    let paths = table.get("driver", one_or_more_paths)?;
    table.names_files("driver", &paths);
    let mut names = HashSet::new();
    for name in paths.iter().map(|path| file_name(path)).filter(|name| !names.insert(*name)) {
        table.fault("driver", format!("two files of the driver are named `{name}`; rename one"));
    }
    Some(paths)
}

fn with_unit(value: &DeValue, example: &str) -> Result<String, String> {
    text(value).map_err(|_| format!("write it in quotes and with a unit, such as \"{example}\""))
}

fn part(table: Table, inherited: &RunSettings, attempt_rules: AttemptRules, sense: Sense) -> Option<Part> {
    let (id, name) = (table.require("id", identifier), table.get("name", text));
    let external_id = table.get("external_id", text);
    let kind = table.require(
        "kind",
        choice(&[
            ("solution", PartKind::Solution),
            ("model", PartKind::Model),
            ("program", PartKind::Program),
            ("manual", PartKind::Manual),
        ]),
    );
    let weight = table.get("weight", weight);
    let feedback = table.get(
        "feedback",
        choice(&[("checker", Feedback::Checker), ("reason", Feedback::Reason), ("verdict", Feedback::Verdict)]),
    );
    let leaderboard = table.get("leaderboard", boolean).unwrap_or(false);
    if leaderboard && (sense == Sense::Satisfy || feedback == Some(Feedback::Verdict)) {
        table.fault(
            "leaderboard",
            "a leaderboard shows objectives, so it needs a `sense`, and cannot go with `feedback = \"verdict\"`",
        );
    }
    let run = run_settings(table, inherited);
    let AttemptRules { limits, counts, show_marks } = attempt_rules.overridden_by(table);
    let tables = if kind != Some(PartKind::Manual) {
        table.tables("instances", "`{ data = \"...\" }` in `instances`", INSTANCE_KEYS)
    } else {
        for key in ["instances", "leaderboard"].into_iter().filter(|key| table.has(key)) {
            table.fault(key, format!("a manual part has no `{key}`"));
        }
        Vec::new()
    };
    if kind == Some(PartKind::Solution) && tables.len() > 1 {
        table.fault("instances", "a solution part has one instance; make a part for each");
    } else if tables.len() > MAX_INSTANCES {
        table.fault("instances", format!("a part may have {MAX_INSTANCES} instances at most"));
    }
    let instances: Vec<Instance> =
        tables.into_iter().zip(1..).map(|(table, number)| instance(table, number, kind)).collect();
    if !instances.is_empty() && instances.iter().all(|instance| instance.weight == 0.0) {
        table.fault("instances", "at least one instance needs a `weight` above 0");
    }
    Some(Part {
        name: name.or(id.clone())?,
        id: id?,
        external_id,
        kind: kind?,
        weight: weight.unwrap_or(1.0),
        feedback: feedback.unwrap_or_default(),
        leaderboard,
        show_marks,
        limits,
        counts,
        was: table.get("was", list(rules::part_name)).unwrap_or_default(),
        run,
        instances,
    })
}

fn instance(table: Table, position: usize, kind: Option<PartKind>) -> Instance {
    let data = table.get("data", one_or_more_paths).unwrap_or_default();
    table.names_files("data", &data);
    let hides_by_default = kind.is_some_and(PartKind::hides_data_by_default) && !data.is_empty();
    let hidden = table.get("hidden", boolean).unwrap_or(hides_by_default);
    let name = Instance::name_for(&data, position, hidden);
    let weight = table.get("weight", weight).unwrap_or(1.0);
    let [objvalue, marks, thresholds] = crate::MARKING_NAMES.map(|key| table.get(key, list(number)));
    let unsat = table.get("unsat", boolean).unwrap_or(false);
    let marking = Marking { objvalue, marks, thresholds };
    Instance {
        name,
        line: table.line(),
        data,
        data_text: None,
        hidden,
        unsat,
        weight,
        marking,
        roles: Default::default(),
    }
}

fn weight(value: &DeValue) -> Result<f64, String> {
    match number(value)? {
        weight if weight < 0.0 => Err("it cannot be negative".to_owned()),
        weight => Ok(weight),
    }
}

fn file(table: Table, key: &str) -> Option<String> {
    table.get(key, path).inspect(|path| table.names_files(key, [path]))
}

fn path(value: &DeValue) -> Result<String, String> {
    clean_path(&text(value)?)
}

fn one_or_more_paths(value: &DeValue) -> Result<Vec<String>, String> {
    if value.is_array() { list(path)(value) } else { Ok(vec![path(value)?]) }
}

fn is_word(text: &str, punctuation: &str) -> bool {
    text.len() <= MAX_ID_LENGTH
        && text.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}

fn identifier(value: &DeValue) -> Result<String, String> {
    match text(value)? {
        // Ids that other platforms generate may start with a hyphen.
        id if is_word(id.strip_prefix('-').unwrap_or(&id), "._-") => Ok(id),
        id => Err(format!("`{id}` is not an id: use up to {MAX_ID_LENGTH} letters, digits, `-`, `_` and `.`")),
    }
}

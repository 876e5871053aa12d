//! One exercise of mzn-grader's, with what it inherits.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use serde_json::{Value, json};

use crate::{Marking, PartKind};

const INHERITED: [&str; 9] =
    ["name", "checker", "timeout", "solver", "param_file", "data", "thresholds", "UNSAT", "instances"];
pub(super) const ASSIGNMENT_KEYS: [&[&str]; 2] = [&INHERITED, &["id", "root", "solution_exercises", "model_exercises"]];
const INSTANCE_KEYS: [&str; 3] = ["data", "thresholds", "UNSAT"];

pub(super) struct Exercise {
    pub id: String,
    name: Option<String>,
    kind: PartKind,
    checker: PathBuf,
    seconds: Option<f64>,
    solver: Option<String>,
    instances: Vec<Instance>,
}

struct Instance {
    data: Vec<PathBuf>,
    thresholds: Vec<f64>,
    unsat: bool,
}

pub(super) fn unknown_keys(table: &Value, known: [&[&str]; 2], place: &str) -> Vec<String> {
    let keys = table.as_object().into_iter().flat_map(|table| table.keys());
    let unknown = keys.filter(|key| !known.concat().contains(&key.as_str()));
    unknown
        .map(|key| format!("{place}: `{key}` is not carried over, since mzn-grader makes no use of it there"))
        .collect()
}

/// Without `.` and `..`.
pub(super) fn normalised(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for step in path.components() {
        match step {
            Component::ParentDir => _ = clean.pop(),
            step => clean.push(step),
        }
    }
    clean
}

fn text(value: &Value, key: &str) -> Result<Option<String>, String> {
    match value {
        Value::Null => Ok(None),
        Value::String(text) => Ok(Some(text.clone())),
        Value::Number(number) => Ok(Some(number.to_string())),
        _ => Err(format!("`{key}` must be text")),
    }
}

/// YAML reads `1e3` as text, which mzn-grader converts.
fn number(value: &Value, key: &str) -> Result<f64, String> {
    let read = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
    read.filter(|number| number.is_finite())
        .ok_or_else(|| format!("`{key}` holds {value}, which is not a finite number"))
}

impl Exercise {
    pub fn read(
        entry: &Value,
        parent: &Value,
        kind: PartKind,
        home: &Path,
        notes: &mut Vec<String>,
    ) -> Result<Self, String> {
        let id = text(&entry["id"], "id")?.ok_or("it has no `id`")?;
        let own_keys: &[&str] = if kind == PartKind::Model { &["instances"] } else { &INSTANCE_KEYS };
        notes.extend(unknown_keys(entry, [&[&["id"], &INHERITED[..5]].concat(), own_keys], &format!("`{id}`")));
        let get = |key: &str| entry.get(key).unwrap_or(&parent[key]);
        let root = home.join(text(&parent["root"], "root")?.unwrap_or_default());
        let path = |value: &Value, key| Ok::<_, String>(text(value, key)?.map(|path| normalised(&root.join(path))));

        let mut parameters = path(get("param_file"), "param_file")?;
        if let Some(file) =
            parameters.take_if(|file| file.extension().is_none_or(|ending| ending != "dzn" && ending != "json"))
        {
            let name = file.file_name().unwrap_or_default().display();
            notes.push(format!(
                "`{id}`: its `param_file` {name} is not carried over, since solvers run with their defaults"
            ));
        }
        let instance = |[data, thresholds, unsat]: [&Value; 3]| {
            Ok::<_, String>(Instance {
                data: parameters.clone().into_iter().chain(path(data, "data")?).collect(),
                thresholds: match thresholds {
                    Value::Null => Vec::new(),
                    Value::Array(all) => all.iter().map(|it| number(it, "thresholds")).collect::<Result<_, _>>()?,
                    _ => return Err("`thresholds` must be a list".to_owned()),
                },
                unsat: !unsat.is_null() && unsat.as_bool().ok_or("`UNSAT` must be true or false")?,
            })
        };
        let instances = match (kind, get("instances")) {
            (PartKind::Solution, _) => vec![instance(INSTANCE_KEYS.map(get))?],
            (_, Value::Array(all)) if !all.is_empty() && all.iter().all(Value::is_object) => {
                let place = format!("an instance of `{id}`");
                notes.extend(all.iter().flat_map(|it| unknown_keys(it, [&INSTANCE_KEYS, &[]], &place)));
                all.iter().map(|it| instance(INSTANCE_KEYS.map(|key| &it[key]))).collect::<Result<_, _>>()?
            }
            _ => return Err("`instances` must list at least one instance".to_owned()),
        };
        Ok(Self {
            name: text(get("name"), "name")?,
            checker: path(get("checker"), "checker")?.ok_or("it has no `checker`")?,
            seconds: Some(get("timeout")).filter(|it| !it.is_null()).map(|it| number(it, "timeout")).transpose()?,
            solver: text(get("solver"), "solver")?,
            id,
            kind,
            instances,
        })
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.instances.iter().flat_map(|instance| &instance.data).chain([&self.checker])
    }

    /// Its `[[assignment]]`, with paths from `base`, under an id that is not yet in `ids`.
    pub fn to_toml(&self, base: &Path, ids: &mut HashSet<String>, notes: &mut Vec<String>) -> String {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        let mut id: String = self.id.chars().map(|c| if is_allowed(c) { c } else { '_' }).take(64).collect();
        if id.strip_prefix('-').unwrap_or(&id).chars().next().is_none_or(|first| ".-".contains(first)) {
            id = format!("_{id:.63}");
        }
        while !ids.insert(id.clone()) {
            id = format!("{id:.58}_{}", ids.len());
        }
        // A JSON string is a TOML string too.
        let line =
            |key: &str, value: Option<&str>| value.map(|it| format!("{key} = {}\n", json!(it))).unwrap_or_default();
        let relative = |path: &PathBuf| path.strip_prefix(base).unwrap_or(path).to_string_lossy().into_owned();
        let name = line("name", self.name.as_ref().map(|name| name.trim().replace(char::is_control, " ")).as_deref());
        let seconds = self.seconds.map(|seconds| seconds.clamp(0.1, 1200.0));
        if seconds != self.seconds {
            notes.push(format!("`{}`: its `timeout` is brought within 100ms to 20m", self.id));
        }
        let external_id = (id != self.id).then_some(self.id.as_str());
        notes.extend(
            external_id
                .map(|old| format!("`{old}` is not a valid id, so it is `{id}`, with the old one as `external_id`")),
        );
        let instance = |Instance { data, thresholds, unsat }: &Instance| {
            let data = match &data.iter().map(relative).collect::<Vec<_>>()[..] {
                [] => String::new(),
                [only] => format!("data = {}, ", json!(only)),
                several => format!("data = {}, ", json!(several)),
            };
            format!(
                "  {{ {data}thresholds = {}{} }},\n",
                Marking::show(thresholds),
                if *unsat { ", unsat = true" } else { "" }
            )
        };
        [
            "\n[[assignment]]\n",
            &line("id", Some(&id)),
            &name,
            &line("checker", Some(&relative(&self.checker))),
            &line("solver", self.solver.as_deref()),
            &line("time_limit", seconds.map(|seconds| format!("{seconds}s")).as_deref()),
            "\n[[assignment.part]]\n",
            &line("id", Some(&id)),
            &line("external_id", external_id),
            &name,
            &line("kind", Some(if self.kind == PartKind::Model { "model" } else { "solution" })),
            &format!("instances = [\n{}]\n", self.instances.iter().map(instance).collect::<String>()),
        ]
        .concat()
    }
}

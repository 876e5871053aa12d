//! An instance as a program gets it: a text file as it is, or else one JSON object of the problem's data.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use gradefleet_course::{COURSE_FILE, ContentHash, CourseError, Files, Task, declare_data};
use gradefleet_judge::inputs::DataFiles;
use gradefleet_judge::{PrepareError, Prepared};
use gradefleet_minizinc::{CHECKER_SOLVER, MiniZinc, RunError, limits};
use gradefleet_syntax::{Item, decode, items, quote_name, quote_string};
use serde_json::{Map, Value};

use crate::produce::found::MAX_OUTPUT_BYTES;

const MODEL_FILE: &str = "to_json.mzn";
/// A larger range in a set stays `[low, high]`.
const MAX_LISTED_RANGE: i64 = 10_000_000;

pub(crate) struct Input {
    /// It is fixed, since a data file's own name may be a secret.
    pub(super) name: &'static str,
    pub(super) bytes: Arc<[u8]>,
    pub(super) hash: ContentHash,
}

impl Input {
    pub(super) fn make(
        minizinc: &MiniZinc,
        task: &Task,
        prepared: &Prepared,
        files: &Files,
    ) -> Result<Self, PrepareError> {
        let (name, bytes) = match task.instance.text_file().map(|path| &files[path]) {
            Some(text) if text.is_ascii() => ("instance.txt", text.clone()),
            // A byte-order mark would stop every program, through no fault of its own.
            Some(text) => ("instance.txt", decode(text).into_bytes().into()),
            None => {
                let make = || as_json(minizinc, task, prepared, files);
                ("instance.json", minizinc.disk.get_or_make(&("json", prepared.key), make)?.into_bytes().into())
            }
        };
        Ok(Self { name, hash: ContentHash::of(&bytes), bytes })
    }
}

fn as_json(minizinc: &MiniZinc, task: &Task, prepared: &Prepared, files: &Files) -> Result<String, PrepareError> {
    let is_given = |name: &str| prepared.problem_data.has(name);
    let mut object = Map::new();
    let mut unread = Vec::new();
    for (name, text) in prepared.data.json_entries(is_given) {
        match serde_json::from_str(text) {
            Ok(value) => drop(object.insert(name.to_owned(), value)),
            Err(_) => unread.push(name),
        }
    }
    // Numbers and plain lists are the same in both, but `{}` is an empty set.
    for (name, text) in prepared.data.dzn_entries(is_given) {
        match serde_json::from_str(text) {
            Ok(value) if !text.contains('{') => drop(object.insert(name.to_owned(), value)),
            _ => unread.push(name),
        }
    }
    if !unread.is_empty() {
        object.extend(evaluate(minizinc, task, prepared, files, &unread)?);
    }
    let plain: Map<String, Value> = object.into_iter().map(|(name, value)| (name, plain(value))).collect();
    Ok(format!("{}\n", Value::Object(plain)))
}

/// Has MiniZinc work those values out.
fn evaluate(
    minizinc: &MiniZinc,
    task: &Task,
    prepared: &Prepared,
    files: &Files,
    names: &[&str],
) -> Result<Map<String, Value>, PrepareError> {
    let (mut model, declared) = declare_data(task, &prepared.checker.source, &prepared.data, files);
    let wanted: HashSet<&str> = declared.iter().map(String::as_str).collect();
    // No file of the course declares these, so they take the types of their values.
    let mut pending = names.to_vec();
    let mut defined = wanted.clone();
    while let Some(name) = pending.pop() {
        if let Some(value) = prepared.data.dzn_value(name)
            && defined.insert(name)
        {
            model.push_str(&format!("any: {} ={value};\n", quote_name(name)));
            pending.extend(gradefleet_syntax::names(value));
        }
    }
    let members =
        Vec::from_iter(names.iter().map(|name| {
            format!("{}, showJSON({})", quote_string(&format!("{}: ", Value::from(*name))), quote_name(name))
        }));
    let shapes = Vec::from_iter(items(&model).unwrap_or_default().iter().filter_map(Item::declaration).filter_map(
        |declaration| {
            let (name, dimensions) = (declaration.name.as_str(), declaration.index_sets.len());
            let length = |axis| format!("card(index_set_{axis}of{dimensions}({}))", quote_name(name));
            let lengths = Vec::from_iter((1..=dimensions).map(length)).join(", ");
            let key = quote_string(&format!("{}: ", Value::from(name)));
            ((2..=6).contains(&dimensions) && names.contains(&name)).then(|| format!("{key}, show([{lengths}])"))
        },
    ));
    let object = |entries: &[String]| format!("[\"{{\"] ++ [{}] ++ [\"}}\"]", entries.join(", \", \", "));
    model.push_str(&format!("output [\"[\"] ++ {} ++ [\", \"] ++ {} ++ [\"]\"];\n", object(&members), object(&shapes)));

    let folder = minizinc.folder()?;
    folder.write(MODEL_FILE, model)?;
    let data = DataFiles::for_model(&prepared.data, &wanted);
    let solver = minizinc.judge_arguments(minizinc.solver(CHECKER_SOLVER)?)?;
    let arguments = [solver.clone(), vec![MODEL_FILE.to_owned()], data.write(&folder)?].concat();
    let settings = &minizinc.settings;
    let run = minizinc.capture(
        &folder,
        &arguments,
        limits(settings.checker_time, settings.checker_memory_bytes, MAX_OUTPUT_BYTES),
    )?;
    let mut printed =
        serde_json::Deserializer::from_str(&run.stdout).into_iter::<(Map<_, _>, HashMap<String, Vec<usize>>)>();
    if let Some(Ok((mut object, shapes))) = printed.next() {
        for (name, lengths) in shapes {
            object.entry(name).and_modify(|value| *value = nested(value.take(), &lengths));
        }
        return Ok(object);
    }
    minizinc.self_test(&solver)?;
    let error = RunError::parse(&run.stderr);
    let cause = error.as_ref().map_or_else(|| run.describe(), RunError::message_without_paths);
    let message = format!("this data cannot be given to a program as JSON: {cause}");
    let in_data = error.and_then(|error| prepared.data.error_in(data.culprit(&error)?, &message));
    Err(PrepareError::Course(in_data.unwrap_or_else(|| CourseError::new(COURSE_FILE, task.instance.line, message))))
}

/// MiniZinc 2.6 writes a matrix of enums as one list.
fn nested(value: Value, lengths: &[usize]) -> Value {
    match (value, lengths) {
        (Value::Array(all), [_, inner @ ..]) if !inner.is_empty() && all.first().is_some_and(|it| !it.is_array()) => {
            all.chunks(inner.iter().product()).map(|row| nested(row.into(), inner)).collect()
        }
        (value, _) => value,
    }
}

/// MiniZinc writes a set or a member of an enum as an object. A program gets a list, and a name or a place.
fn plain(value: Value) -> Value {
    match value {
        Value::Array(elements) => elements.into_iter().map(plain).collect(),
        Value::Object(mut object) => match Vec::from_iter(object.keys().map(String::as_str))[..] {
            ["set"] if object["set"].is_array() => {
                object["set"].as_array().into_iter().flatten().flat_map(members).collect()
            }
            ["e"] if object["e"].is_string() => object["e"].take(),
            ["e", "i"] if object["e"].is_string() => object["i"].take(),
            _ => object.into_iter().map(|(name, field)| (name, plain(field))).collect(),
        },
        other => other,
    }
}

/// An element of a set may be a range.
fn members(element: &Value) -> Vec<Value> {
    match (element[0].as_i64(), element[1].as_i64()) {
        (Some(low), Some(high)) if high.saturating_sub(low) < MAX_LISTED_RANGE => {
            (low..=high).map(Value::from).collect()
        }
        _ => vec![plain(element.clone())],
    }
}

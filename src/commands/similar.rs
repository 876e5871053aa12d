use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use gradefleet_api::MAX_SUBMISSION_BYTES;
use gradefleet_course::Model;
use gradefleet_similarity::{Fingerprint, Starter, rank};
use serde_json::json;

use super::print;

/// Without `--json`.
const PAIRS_SHOWN: usize = 100;

#[derive(clap::Args)]
pub struct Arguments {
    /// The models, each a file or a zip of one model's files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The model that learners started from, which is left out of the comparison
    #[arg(long, value_name = "FILE")]
    starter: Option<PathBuf>,
    /// Print all the pairs as JSON
    #[arg(long)]
    json: bool,
}

/// The inner error says why a zip cannot be used.
fn read(path: &Path) -> anyhow::Result<Result<String, String>> {
    let mut content = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_SUBMISSION_BYTES as u64).read_to_end(&mut content));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(Model::whole_text(&content))
}

pub fn run(Arguments { mut files, starter, json }: Arguments) -> anyhow::Result<ExitCode> {
    let mut seen = HashSet::new();
    files.retain(|path| seen.insert(path.clone()));
    let starter = match starter {
        Some(path) => Starter::new(&read(&path)?.map_err(anyhow::Error::msg).context("the starter cannot be used")?),
        None => Starter::default(),
    };
    let fingerprint =
        |path: &PathBuf| Ok(read(path)?.map_or_else(Fingerprint::skipped, |text| Fingerprint::new(&text, &starter)));
    let fingerprints: Vec<Fingerprint> = files.iter().map(fingerprint).collect::<anyhow::Result<_>>()?;
    let names = Vec::from_iter(files.iter().map(|path| path.display().to_string()));
    let notes = Vec::from_iter(
        names.iter().zip(&fingerprints).filter_map(|(name, found)| Some(format!("{name}: {}", found.note.as_ref()?))),
    );
    let ranking = rank(fingerprints, 0);
    let too_short = Vec::from_iter(ranking.too_short.iter().map(|position| &names[*position]));
    if json {
        let pairs =
            ranking.pairs.iter().map(|pair| json!({"a": names[pair.a], "b": names[pair.b], "score": pair.score}));
        print(json!({"pairs": Vec::from_iter(pairs), "too_short": too_short, "notes": notes}))?;
        return Ok(ExitCode::SUCCESS);
    }
    let pairs = ranking
        .pairs
        .iter()
        .take(PAIRS_SHOWN)
        .map(|pair| format!("{:.2}  {}  {}", pair.score, names[pair.a], names[pair.b]));
    let summary = match ranking.pairs.len() {
        0 if files.len() == 1 => "There is only one model. A zip counts as one, so unpack a zip of many.".to_owned(),
        0 => "Of the models that are long enough to tell, no two are alike.".to_owned(),
        count if count > PAIRS_SHOWN => {
            format!("These are the first {PAIRS_SHOWN} of {count} pairs. A score is evidence for a person to weigh.")
        }
        _ => "A score is evidence for a person to weigh.".to_owned(),
    };
    let too_short = too_short.iter().map(|name| format!("{name}: too short to tell"));
    print(Vec::from_iter(pairs.chain(too_short).chain(notes).chain([summary])).join("\n"))?;
    Ok(ExitCode::SUCCESS)
}

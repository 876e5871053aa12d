//! A learner's tokens, by the address of their course. `submit.py` shares the file.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use anyhow::{Context, ensure};

use crate::settings::user_folder;

type Tokens = BTreeMap<String, String>;

fn file() -> Option<PathBuf> {
    Some(user_folder("XDG_CONFIG_HOME", ".config")?.join("tokens.json"))
}

fn load() -> Tokens {
    file().and_then(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok()).unwrap_or_default()
}

fn change(edit: impl FnOnce(&mut Tokens)) {
    let (before, mut tokens) = (load(), load());
    edit(&mut tokens);
    let save = || -> anyhow::Result<()> {
        let path = file().context("HOME is not set")?;
        std::fs::create_dir_all(path.with_file_name(""))?;
        let mut file = std::fs::OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)?;
        Ok(file.write_all(&serde_json::to_vec(&tokens)?)?)
    };
    if tokens != before
        && let Err(error) = save()
    {
        eprintln!("warning: cannot remember the token: {error}");
    }
}

pub fn recall(course: &str) -> Option<String> {
    load().remove(course)
}

pub fn remember(course: &str, token: &str) {
    change(|tokens| drop(tokens.insert(course.to_owned(), token.to_owned())));
}

pub fn forget(course: &str, token: &str) {
    change(|tokens| tokens.retain(|place, known| place != course || known != token));
}

pub fn ask() -> anyhow::Result<String> {
    ensure!(std::io::stdin().is_terminal(), "no token is set: give yours in GRADEFLEET_TOKEN or with --token");
    eprint!("Your token: ");
    Ok(console::Term::stderr().read_secure_line()?.trim().to_owned())
}

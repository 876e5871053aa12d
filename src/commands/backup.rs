//! Saves all that `serve` stores as one zip, and brings it back.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow, ensure};
use gradefleet_dispatcher::Ledger;
use tempfile::{NamedTempFile, TempDir};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::print;
use super::serve::lock_data_dir;
use crate::settings::Settings;
use crate::wiring;

const LEDGER: &str = "ledger.sqlite";
/// The rest of what a data folder holds. Each is a file, or a folder of files.
const OTHERS: [&str; 3] = ["blobs", "served", "admin-token"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The backup, which is a zip
    file: PathBuf,
    /// The data folder of `serve` [default: gradefleet-data]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

impl Arguments {
    /// Gives the ledger, not yet opened, and its file.
    fn lay_over(&self, settings: &mut Settings) -> anyhow::Result<(Ledger, PathBuf)> {
        settings.data_dir = self.data_dir.clone().unwrap_or(settings.data_dir.clone());
        let ledger = Ledger::new(&wiring::database_url(settings))?;
        let file =
            ledger.file().context("this is for a ledger on SQLite; on PostgreSQL, use pg_dump and copy the blobs")?;
        Ok((ledger, file))
    }
}

pub async fn back_up(arguments: Arguments, mut settings: Settings) -> anyhow::Result<ExitCode> {
    let (ledger, ledger_file) = arguments.lay_over(&mut settings)?;
    let (target, data_dir) = (&arguments.file, &settings.data_dir);
    ensure!(ledger_file.is_file(), "there is no ledger at {}; give the folder with --data-dir", ledger_file.display());
    ensure!(
        data_dir.join("blobs").is_dir(),
        "{} has no blobs, so it is not the data folder of `serve`",
        data_dir.display()
    );
    ensure!(!target.exists(), "{} exists; name a new file", target.display());
    let write = async {
        let folder = folder_of(target)?;
        let scratch = TempDir::new_in(&folder)?;
        // The ledger comes first. Each file that it names was stored before, and stays for long after.
        let copy = scratch.path().join(LEDGER);
        ledger.copy_to(&copy.to_string_lossy()).await?;
        // Only its owner can read this file, which holds hidden data.
        let file = NamedTempFile::new_in(&folder)?;
        let mut zip = ZipWriter::new(BufWriter::new(file.as_file()));
        add(&mut zip, &copy, LEDGER)?;
        OTHERS.iter().try_for_each(|name| add(&mut zip, &data_dir.join(name), name))?;
        zip.finish()?.flush()?;
        file.as_file().sync_all()?;
        file.persist_noclobber(target)?;
        anyhow::Ok(File::open(folder)?.sync_all()?)
    };
    write.await.with_context(|| format!("cannot write the backup {}", target.display()))?;
    print(format!("saved {} in {}", data_dir.display(), target.display())).map(|()| ExitCode::SUCCESS)
}

/// What `serve` deletes or is still writing meanwhile is left out.
fn add(zip: &mut ZipWriter<BufWriter<&File>>, path: &Path, name: &str) -> anyhow::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            let inner = entry?.file_name().to_string_lossy().into_owned();
            if !inner.starts_with('.') {
                add(zip, &path.join(&inner), &format!("{name}/{inner}"))?;
            }
        }
        return Ok(());
    }
    let mut file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        file => file.with_context(|| format!("cannot read {}", path.display()))?,
    };
    let options = SimpleFileOptions::default().large_file(true).unix_permissions(0o600).compression_level(Some(1));
    zip.start_file(name, options)?;
    Ok(io::copy(&mut file, zip).map(drop)?)
}

pub async fn restore(arguments: Arguments, mut settings: Settings) -> anyhow::Result<ExitCode> {
    let (_, ledger_file) = arguments.lay_over(&mut settings)?;
    let (source, data_dir) = (arguments.file.display(), &settings.data_dir);
    let file = File::open(&arguments.file).with_context(|| format!("cannot read {source}"))?;
    let archive = ZipArchive::new(file).ok().filter(|archive| archive.index_for_name(LEDGER).is_some());
    let mut archive =
        archive.with_context(|| format!("{source} is not a backup by `gradefleet backup`, or is cut off"))?;
    // SQLite would apply a log that was left behind to the restored ledger.
    let log = PathBuf::from(format!("{}-wal", ledger_file.display()));
    for path in [ledger_file.clone(), log].into_iter().chain(OTHERS.map(|name| data_dir.join(name))) {
        ensure!(!path.exists(), "{} exists, and a restore overwrites nothing; name a new --data-dir", path.display());
    }
    wiring::make_data_dir(&settings)?;
    let _lock = lock_data_dir(&settings)?;
    let mut unpack = || {
        let scratch = TempDir::new_in(data_dir)?;
        archive.extract(scratch.path()).map_err(|error| anyhow!("it is damaged, or the disk is full ({error})"))?;
        let mut ledger = NamedTempFile::new_in(folder_of(&ledger_file)?)?;
        io::copy(&mut File::open(scratch.path().join(LEDGER))?, &mut ledger)?;
        for name in OTHERS.into_iter().filter(|name| scratch.path().join(name).exists()) {
            fs::rename(scratch.path().join(name), data_dir.join(name))?;
        }
        // The ledger comes last, so that a restore that is cut off cannot pass for a whole one.
        nix::unistd::syncfs(File::open(data_dir)?)?;
        ledger.as_file().sync_all()?;
        ledger.persist_noclobber(&ledger_file)?;
        anyhow::Ok(())
    };
    unpack().with_context(|| format!("cannot restore {source}"))?;
    print(format!("restored {source} to {}", data_dir.display())).map(|()| ExitCode::SUCCESS)
}

fn folder_of(file: &Path) -> io::Result<PathBuf> {
    Ok(std::path::absolute(file)?.with_file_name(""))
}

//! Records on disk, as `DIR/v1/KEY/CHECKSUM.json`.
//!
//! A file appears whole, by renaming, and never changes. Its name is the SHA-256 of its contents,
//! so one that is damaged later is passed over. No name of the user's is part of any path.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use sha2::{Digest, Sha256};

use super::job::{BatchJob, Shard};
use super::record::Record;
use crate::source::{Error, Files, Result, write_atomically};

/// The version of the stored format, and the folder that holds it.
const FORMAT: &str = "v1";

/// The files that jobs read, as they are now.
pub struct Inputs<'a> {
    /// The folder of the batch file.
    pub folder: &'a Path,
    pub files: &'a Files,
}

impl Inputs<'_> {
    fn digest(&self, file: &str) -> Option<String> {
        self.files.digest(&self.folder.join(file))
    }

    /// Covers all that a result depends on, but for its constants and the files that the named
    /// ones lead to, which each record lists.
    pub(super) fn key(&self, job: &BatchJob) -> String {
        let digest = |file: &str| self.digest(file).or_else(|| self.digest(file.rsplit_once("::")?.0));
        let digests: Vec<_> = job.spec.files().iter().map(|file| digest(&file.to_string_lossy())).collect();
        // A job's own constant is an error if nothing uses it, which a default is not.
        let own: BTreeSet<_> = job.constants.iter().filter(|each| !each.is_default).map(|each| &each.name).collect();
        checksum(serde_json::json!([env!("CARGO_PKG_VERSION"), job.spec, digests, own]).to_string().as_bytes())
    }

    pub(super) fn are_those_of(&self, record: &Record) -> bool {
        self.files.confirm(&record.dependencies, self.folder)
    }
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

#[derive(Clone, Debug)]
pub struct Store {
    folder: PathBuf,
}

impl Store {
    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder.join(FORMAT)).map_err(|cause| unwritable(folder, &cause))?;
        Self::open(folder)
    }

    pub fn open(folder: &Path) -> Result<Self> {
        match std::path::absolute(folder) {
            Ok(folder) if folder.join(FORMAT).is_dir() => Ok(Self { folder }),
            _ => Err(Error::input(format!("{} holds no results in the format {FORMAT}", folder.display()))
                .with_hint("name a folder that `pebmc batch --out` has written")),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The whole records under a key, each with the time at which it was written.
    pub(super) fn read(&self, key: &str) -> Vec<(SystemTime, Record)> {
        let read = |path: PathBuf| {
            let bytes = fs::read(&path).ok().filter(|bytes| path.ends_with(format!("{}.json", checksum(bytes))))?;
            Some((modified(&path), serde_json::from_slice(&bytes).ok()?))
        };
        files_in(&self.folder.join(FORMAT).join(key)).filter_map(read).collect()
    }

    pub(super) fn write(&self, key: &str, record: &Record) -> Result<()> {
        let folder = self.folder.join(FORMAT).join(key);
        let write = || {
            let bytes = serde_json::to_vec(record)?;
            fs::create_dir_all(&folder)?;
            write_atomically(&folder.join(format!("{}.json", checksum(&bytes))), &bytes)
        };
        write().map_err(|cause| unwritable(&self.folder, &cause))
    }

    pub(super) fn summary_path(&self, shard: Option<Shard>) -> PathBuf {
        let part = shard.map(|Shard { number, count }| format!("-{number}-of-{count}")).unwrap_or_default();
        self.folder.join(format!("results{part}.json"))
    }

    /// Keeps the JSON of a finished run, for people and for a later `--baseline`.
    pub fn write_summary(&self, shard: Option<Shard>, json: &str) -> Result<()> {
        let path = self.summary_path(shard);
        if self.summaries().last() == Some(&path) && fs::read(&path).is_ok_and(|old| old == json.as_bytes()) {
            return Ok(());
        }
        write_atomically(&path, json.as_bytes()).map_err(|cause| unwritable(&self.folder, &cause))
    }

    /// The files of finished runs and shards, oldest first.
    pub(super) fn summaries(&self) -> Vec<PathBuf> {
        let is_summary = |name: &str| {
            let part = name.strip_prefix("results").and_then(|rest| rest.strip_suffix(".json"));
            part.is_some_and(|part| part.is_empty() || part.contains("-of-"))
        };
        let named = |path: &PathBuf| path.file_name().and_then(|name| name.to_str()).is_some_and(is_summary);
        let mut paths: Vec<PathBuf> = files_in(&self.folder).filter(named).collect();
        paths.sort_by_cached_key(|path| modified(path));
        paths
    }
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn modified(path: &Path) -> SystemTime {
    fs::metadata(path).and_then(|metadata| metadata.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
}

fn unwritable(folder: &Path, cause: &io::Error) -> Error {
    Error::input(format!("cannot store results in {}: {cause}", folder.display()))
        .with_hint("what was stored before is safe, and the next run computes the rest")
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::batch::BatchData;

    #[test]
    fn a_folder_of_the_first_release_is_read_whole() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released-8862df5/results");
        let store = Store::open(&folder).unwrap();
        let as_stored = |path: &Path| serde_json::from_slice::<Value>(&fs::read(path).unwrap()).unwrap();
        let keys: Vec<PathBuf> = files_in(&folder.join(FORMAT)).collect();
        assert_eq!(keys.len(), 3);
        for key in keys {
            let (_, record) = store.read(key.file_name().unwrap().to_str().unwrap()).remove(0);
            assert_eq!(serde_json::json!(record), as_stored(&files_in(&key).next().unwrap()));
        }
        let summary = as_stored(&store.summaries()[0]);
        assert_eq!(
            serde_json::json!(serde_json::from_value::<BatchData>(summary.clone()).unwrap())["jobs"],
            summary["jobs"]
        );
    }
}

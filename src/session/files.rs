//! Reading files, and replacing them atomically.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use crate::syntax::{Diagnostic, decode, limits};

/// The largest file or piped input that is read.
pub const MAX_BYTES: u64 = limits::MAX_SOURCE as u64;

/// More links than this in a row are taken for a loop, as the system takes them.
const MOST_LINKS: usize = 40;

/// Where imports find the text of scripts. An editor has some that the disk lacks.
pub trait Files: Send + Sync {
    fn has(&self, path: &Path) -> bool;

    /// The text, decoded and clean.
    fn read(&self, path: &Path) -> Result<String, Diagnostic>;

    fn reads_as(&self, path: &Path, text: &str) -> bool {
        self.read(path).is_ok_and(|found| found == text)
    }
}

pub struct Disk;

impl Files for Disk {
    fn has(&self, path: &Path) -> bool {
        path.exists()
    }

    fn read(&self, path: &Path) -> Result<String, Diagnostic> {
        // A device or a pipe could keep a check waiting for ever.
        if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
            let name = path.display();
            return Err(Diagnostic::new(format!(
                "cannot import `{name}`: it is not a regular file"
            )));
        }
        Ok(decode(&read(path)?))
    }
}

/// Some files, each with the time and size that it had.
#[derive(Default, PartialEq)]
pub struct Watched(BTreeMap<PathBuf, Option<(SystemTime, u64)>>);

impl Watched {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let stamp = |path: PathBuf| {
            let file = fs::metadata(&path).ok();
            (path, file.and_then(|file| Some((file.modified().ok()?, file.len()))))
        };
        Self(paths.into_iter().map(stamp).collect())
    }

    /// The same files, as they are now.
    pub fn again(&self) -> Self {
        Self::of(self.0.keys().cloned())
    }

    /// These files instead. One that is known already stays as it was seen then.
    pub fn only(&self, paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let mut next = Self::of(paths);
        next.0.iter_mut().for_each(|(path, stamp)| *stamp = *self.0.get(path).unwrap_or(stamp));
        next
    }

    pub fn has_changed(&self) -> bool {
        self.again() != *self
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| failure("read", path, &error))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large(&path.display().to_string()));
    }
    Ok(bytes)
}

pub fn too_large(name: &str) -> Diagnostic {
    Diagnostic::new(format!("`{name}` is larger than the limit of {} MB", MAX_BYTES >> 20))
}

pub fn failure(verb: &str, path: &Path, error: &io::Error) -> Diagnostic {
    let reason = error.to_string();
    let reason = reason.split(" (os error").next().unwrap_or_default().to_lowercase();
    Diagnostic::new(format!("cannot {verb} `{}`: {reason}", path.display()))
}

/// Gives `path` the new text, or leaves it as it was.
pub fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    replace(path, text).map_err(|error| failure("write", path, &error))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    // A symbolic link stays a link, to the new text.
    let path = destination(path)?;
    let old = fs::metadata(&path).ok();
    match &old {
        Some(old) if !old.is_file() => return Err(io::Error::other("it is not a regular file")),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::other("it is read-only"));
        }
        // A rename asks only whether the folder may be written.
        Some(_) => drop(File::options().write(true).open(&path)?),
        None => {}
    }
    let mut new = tempfile::Builder::new()
        .prefix(".dslp-")
        .make_in(folder_of(&path), |path| File::create_new(path))?;
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions())?;
    }
    new.as_file_mut().write_all(text.as_bytes())?;
    new.as_file().sync_all()?;
    new.persist(&path).map_err(|failed| failed.error)?;
    sync_folder(folder_of(&path));
    Ok(())
}

/// Where the links at `path` lead, whether or not there is a file yet.
fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its links form a loop"))
}

/// Makes a new name in the folder outlast a power cut, where the system lets a folder be synced.
pub fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// The path that `relative` means in the file at `path`.
pub fn beside(path: &Path, relative: &str) -> PathBuf {
    path.parent().unwrap_or(Path::new("")).join(relative)
}

/// The path with every link followed.
pub fn real(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| location(path))
}

/// The real folder of a file, with its name there. The name may be that of a link, which has its
/// own neighbours.
pub fn location(path: &Path) -> PathBuf {
    match (fs::canonicalize(folder_of(path)), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The path without `.`, and without a `..` that follows a name. It does not look at the disk.
pub fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
            _ => tidy.push(part),
        }
    }
    tidy
}

/// The way from `folder` to `file`, if the folder exists.
pub fn relative(folder: &Path, file: &Path) -> Option<PathBuf> {
    let (folder, file) = (fs::canonicalize(folder).ok()?, location(file));
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    Some(if shared == 0 { file } else { up.chain(file.components().skip(shared)).collect() })
}

/// The path as scripts and sessions spell it, with `/` on every system.
pub fn portable(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Every script under a folder, in order. Hidden entries and links to folders are passed over.
pub fn scripts_under(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut entries = fs::read_dir(folder)
        .and_then(|entries| entries.collect::<io::Result<Vec<_>>>())
        .map_err(|error| failure("read", folder, &error))?;
    entries.sort_by_key(|entry| entry.file_name());
    let mut scripts = Vec::new();
    for entry in entries {
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
        } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            scripts.extend(scripts_under(&path)?);
        } else if has_extension(&path, "dslp") {
            scripts.push(path);
        }
    }
    Ok(scripts)
}

/// Where history and journals are kept. The folder need not exist yet.
pub fn state_folder() -> Option<PathBuf> {
    let from = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let root = from("XDG_STATE_HOME")
        .or_else(|| from("LOCALAPPDATA").filter(|_| cfg!(windows)))
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    Some(root.join("dslp"))
}

/// Makes a folder, and any above it, for the user's eyes alone. One that exists is made so too.
pub fn make_private(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
        builder.mode(0o700);
        let _ = fs::set_permissions(folder, fs::Permissions::from_mode(0o700));
    }
    builder.recursive(true).create(folder)
}

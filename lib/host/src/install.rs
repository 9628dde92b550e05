//! Putting a verified bundle, and the files that sshd reads, in place.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sshca_formats::{Bundle, BundleError, Fingerprint, Krl, SignedBundle};
use sshca_system::files::{self, FileError, FileLock, StagedFile};

use crate::reserve::Reserve;
use crate::{HostConfig, Kept, TrustError, UnsavedBundle, roots};

const LOCK_PATIENCE: Duration = Duration::from_secs(60);

/// A bundle file that the pinned root key or a successor signed, and that parsed in full.
#[derive(Debug)]
pub struct VerifiedBundle {
    file: Vec<u8>,
    contents: Bundle,
    root: Fingerprint,
    /// Oldest first, ending with `root`.
    roots: Vec<Fingerprint>,
    /// What the host enforces with it, some of which it may list or lift itself.
    kept: Kept,
}

/// A file as it should be on this host.
pub struct HostFile {
    path: PathBuf,
    contents: Vec<u8>,
    mode: u32,
}

/// The right to change a host's files, held by one process at a time.
pub struct Installer {
    _lock: FileLock,
    config: HostConfig,
}

impl VerifiedBundle {
    pub fn new(file: Vec<u8>, pin: &Fingerprint) -> Result<Self, BundleError> {
        let signed = SignedBundle::parse(&file)?;
        let roots = signed.verify_roots(pin)?;
        Ok(Self {
            contents: signed.trust_as_installed()?,
            root: signed.claimed_signer(),
            roots,
            kept: Kept::default(),
            file,
        })
    }

    /// The bundle in force, verified afresh, with what the host keeps beyond it.
    pub fn installed(config: &HostConfig) -> Result<Self, TrustError> {
        let verify = |file, path| {
            Self::new(file, &config.pin).map_err(|error| TrustError::Bundle { path, error })
        };
        if let Some(UnsavedBundle { file, kept }) = UnsavedBundle::read(config)? {
            return Ok(verify(file, UnsavedBundle::path(config))?.keeping(&kept));
        }
        let path = config.bundle_path();
        let file = files::read_trusted(&path, Bundle::MAX_BYTES)?;
        Ok(verify(file, path)?.keeping(&Kept::saved(config)?))
    }

    /// Adds `kept` to the files that are made from it.
    #[must_use]
    pub fn keeping(mut self, kept: &Kept) -> Self {
        self.kept = self.kept.with(kept, self.root);
        self
    }

    /// What it was given to keep, and neither lists nor lifts.
    pub fn kept(&self) -> Kept {
        self.kept.beyond(&self.contents, || self.pruned())
    }

    /// The revocations, bans and locks of `held` that it neither lists nor lifts.
    pub fn drops(&self, held: &Self) -> Kept {
        Kept::dropped(&held.contents, &self.contents, || self.pruned())
    }

    /// The signed bytes.
    pub fn file(&self) -> &[u8] {
        &self.file
    }

    pub fn contents(&self) -> &Bundle {
        &self.contents
    }

    /// The root key that signed it.
    pub fn root(&self) -> Fingerprint {
        self.root
    }

    /// Whether `root` signed it, or handed over to the key that did, directly or not.
    pub fn follows(&self, root: &Fingerprint) -> bool {
        self.roots.contains(root)
    }

    /// Everything to install, in order. A hand-over is noted before it takes effect, and what the
    /// bundle drops is kept before it is dropped. The rest can be made from those and the bundle.
    pub fn files(&self, config: &HostConfig) -> Vec<HostFile> {
        let mut files = Vec::from_iter(roots::file(config, &self.roots));
        files.extend(self.kept.files(config));
        files.push(HostFile::public(config.bundle_path(), self.file.clone()));
        files.extend(self.sshd_files(config));
        files
    }

    /// Every file that can be made again from the bundle, once that is installed.
    pub fn derived_files(&self, config: &HostConfig) -> Vec<HostFile> {
        let mut files = Vec::from_iter(roots::file(config, &self.roots));
        files.extend(self.kept().files(config));
        files.extend(self.sshd_files(config));
        files
    }

    /// The KRL is first, so that no issuer is ever trusted without its revocations.
    pub fn sshd_files(&self, config: &HostConfig) -> Vec<HostFile> {
        let kept = self.kept();
        match kept.is_empty() {
            true => sshd_files(&self.contents, config),
            false => sshd_files(&kept.added_to(&self.contents), config),
        }
    }

    fn unsaved(&self, config: &HostConfig) -> (UnsavedBundle, Vec<HostFile>) {
        let (file, kept) = (self.file.clone(), self.kept());
        (UnsavedBundle { file, kept }, self.sshd_files(config))
    }

    /// A statement that cannot be read lifts nothing.
    fn pruned(&self) -> Krl {
        let pruned = SignedBundle::parse(&self.file).and_then(|signed| signed.pruned());
        pruned.unwrap_or_default()
    }
}

impl HostFile {
    pub fn new(path: PathBuf, contents: Vec<u8>, mode: u32) -> Self {
        Self {
            path,
            contents,
            mode,
        }
    }

    /// A file that everyone may read.
    pub fn public(path: PathBuf, contents: Vec<u8>) -> Self {
        Self::new(path, contents, 0o644)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file is there, with these contents, and safe from other users.
    pub fn is_in_place(&self) -> bool {
        files::read_trusted(&self.path, self.contents.len())
            .is_ok_and(|found| found == self.contents)
    }

    pub(crate) fn contents(&self) -> &[u8] {
        &self.contents
    }

    fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn stage(&self) -> Result<StagedFile, FileError> {
        prepare_directory(self.directory())?;
        // The rename would find this out only after earlier files had been replaced.
        if self.path.is_dir() {
            return Err(FileError::io(&self.path, ErrorKind::IsADirectory));
        }
        files::remove_stale_staged(&self.path);
        StagedFile::new(&self.path, &self.contents, self.mode)
    }
}

impl Installer {
    /// Waits for other installers, then clears away what killed ones left.
    pub fn lock(config: &HostConfig) -> Result<Self, FileError> {
        prepare_directory(&config.state_dir)?;
        let lock = FileLock::acquire(&config.lock_path(), LOCK_PATIENCE)?;
        files::remove_stale_staged(&config.bundle_path());
        files::remove_stale_staged(&config.revoked_keys_path);
        files::remove_stale_staged(&config.trusted_keys_path);
        Ok(Self {
            _lock: lock,
            config: config.clone(),
        })
    }

    /// Replaces the files in the order given. All are on disk before the first is replaced, so a
    /// failure changes none. On a full disk, files in the state directory and beside sshd's two
    /// take their room from a reserve.
    pub fn install(&self, files: &[HostFile]) -> Result<(), FileError> {
        let mut drawn_on = Vec::new();
        let installed = replace_all(files, |file| match file.stage() {
            Err(full) if full.is_disk_full() => {
                let mut reserves = Reserve::for_updates(&self.config).into_iter();
                let Some(reserve) = reserves.find(|it| it.directory() == file.directory()) else {
                    return Err(full);
                };
                let staged = reserve.stage(&file.path, &file.contents, file.mode, full);
                drawn_on.push(reserve);
                staged
            }
            staged => staged,
        });
        // At once, before another writer takes the room of the replaced files.
        drawn_on.iter().for_each(Reserve::fill);
        installed
    }

    /// Like [`Installer::install`], for what no revocation depends on.
    pub fn install_without_reserve(&self, files: &[HostFile]) -> Result<(), FileError> {
        replace_all(files, HostFile::stage)
    }

    /// Installs a small text that the host can lose and carry on. Such notes change all the time,
    /// so on a full disk they are overwritten in place if possible, which spares the reserve.
    pub fn install_note(&self, note: &HostFile) -> Result<(), FileError> {
        let notes = std::slice::from_ref(note);
        match self.install_without_reserve(notes) {
            Err(full) if full.is_disk_full() => {
                files::overwrite_text(&note.path, &note.contents).or_else(|_| self.install(notes))
            }
            installed => installed,
        }
    }

    /// Sets room aside for updates, login records and spent tokens, as far as the disks allow.
    pub fn fill_reserves(&self) {
        Reserve::all(&self.config).iter().for_each(Reserve::fill);
    }

    /// Installs those of the files that are not in place, and returns their paths.
    pub fn repair(&self, mut files: Vec<HostFile>) -> Result<Vec<PathBuf>, FileError> {
        files.retain(|file| !file.is_in_place());
        self.install(&files)?;
        Ok(files.into_iter().map(|file| file.path).collect())
    }

    /// Puts a new bundle in force: on disk, or else as an [`UnsavedBundle`].
    pub fn install_bundle(&self, bundle: &VerifiedBundle) -> Result<(), FileError> {
        let saved = self
            .install(&bundle.files(&self.config))
            .map(|()| Vec::new());
        self.or_hold(saved, || bundle.unsaved(&self.config))
            .map(drop)
    }

    /// Like [`Installer::repair`], for the bundle in force. An unsaved one is saved if it now fits.
    pub fn repair_bundle(&self, bundle: &VerifiedBundle) -> Result<Vec<PathBuf>, FileError> {
        let files = match UnsavedBundle::exists(&self.config) {
            true => bundle.files(&self.config),
            false => bundle.derived_files(&self.config),
        };
        self.or_hold(self.repair(files), || bundle.unsaved(&self.config))
    }

    /// Follows an attempt to save what is to be in force. If that met a full disk, this holds it in
    /// the run directory, and replaces sshd's files if they have room.
    pub(crate) fn or_hold(
        &self,
        saved: Result<Vec<PathBuf>, FileError>,
        instead: impl FnOnce() -> (UnsavedBundle, Vec<HostFile>),
    ) -> Result<Vec<PathBuf>, FileError> {
        let full = match saved {
            Ok(paths) => return UnsavedBundle::forget(&self.config).map(|()| paths),
            Err(error) if error.is_disk_full() => error,
            Err(error) => return Err(error),
        };
        let (unsaved, sshd_files) = instead();
        self.repair(vec![unsaved.to_file(&self.config)])
            .map_err(|_| full)?;
        match self.repair(sshd_files) {
            Err(full) if full.is_disk_full() => Ok(Vec::new()),
            repaired => repaired,
        }
    }
}

pub(crate) fn sshd_files(contents: &Bundle, config: &HostConfig) -> Vec<HostFile> {
    let keys = contents.trusted_keys_file();
    vec![
        HostFile::public(config.revoked_keys_path.clone(), contents.krl.to_bytes()),
        HostFile::public(config.trusted_keys_path.clone(), keys.into_bytes()),
    ]
}

fn replace_all(
    files: &[HostFile],
    stage: impl FnMut(&HostFile) -> Result<StagedFile, FileError>,
) -> Result<(), FileError> {
    let staged: Vec<_> = files.iter().map(stage).collect::<Result<_, _>>()?;
    for (file, staged) in files.iter().zip(staged) {
        staged.commit()?;
        // Keeps the order through a power cut too.
        files::sync_dir(file.directory())?;
    }
    Ok(())
}

fn prepare_directory(directory: &Path) -> Result<(), FileError> {
    files::create_dir(directory, 0o755)?;
    files::check_trusted_dir(directory)
}

//! Putting a verified bundle, and the files that sshd reads, in place.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sshca_formats::{Bundle, BundleError, Fingerprint, Krl, PolicyReference, SignedBundle};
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
        match UnsavedBundle::read(config)? {
            Some(UnsavedBundle { file, kept }) => {
                Ok(Self::verify(file, UnsavedBundle::path(config), config)?.keeping(&kept))
            }
            None => Self::saved(config),
        }
    }

    /// The one on disk, even if an [`UnsavedBundle`] stands in for it.
    pub fn saved(config: &HostConfig) -> Result<Self, TrustError> {
        let path = config.bundle_path();
        let file = files::read_trusted(&path, Bundle::MAX_BYTES)?;
        Ok(Self::verify(file, path, config)?.keeping(&Kept::saved(config)?))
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

    /// The access policy that it names, if any.
    pub fn policy(&self) -> Result<Option<PolicyReference>, BundleError> {
        SignedBundle::parse(&self.file)?.policy()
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
        let mut files = self.state_files(config);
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

    fn state_files(&self, config: &HostConfig) -> Vec<HostFile> {
        let mut files = Vec::from_iter(roots::file(config, &self.roots));
        files.extend(self.kept.files(config));
        files.push(HostFile::public(config.bundle_path(), self.file.clone()));
        files
    }

    fn verify(file: Vec<u8>, path: PathBuf, config: &HostConfig) -> Result<Self, TrustError> {
        Self::new(file, &config.pin).map_err(|error| TrustError::Bundle { path, error })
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
        self.replace(&Vec::from_iter(files))
    }

    fn replace(&self, files: &[&HostFile]) -> Result<(), FileError> {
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
        replace_all(&Vec::from_iter(files), HostFile::stage)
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
    pub fn repair(&self, files: Vec<HostFile>) -> Result<Vec<PathBuf>, FileError> {
        self.mend(&files)
    }

    /// Puts a bundle in force, as far as the disks have room, and returns the files that it replaced.
    /// One that does not fit the state directory is held as an [`UnsavedBundle`].
    pub fn install_bundle(&self, bundle: &VerifiedBundle) -> Result<Vec<PathBuf>, FileError> {
        let own = bundle.state_files(&self.config);
        let sshds = bundle.sshd_files(&self.config);
        self.put_in_force(bundle.contents.version, &own, &sshds, || UnsavedBundle {
            file: bundle.file.clone(),
            kept: bundle.kept(),
        })
    }

    /// All files change together if they can. Otherwise no full disk holds back the files on another.
    /// No room for sshd's files is no error, since the module enforces the rest without them.
    pub(crate) fn put_in_force(
        &self,
        version: u64,
        own: &[HostFile],
        sshds: &[HostFile],
        unsaved: impl FnOnce() -> UnsavedBundle,
    ) -> Result<Vec<PathBuf>, FileError> {
        if let Some(paths) = if_room(self.mend(own.iter().chain(sshds)))? {
            return UnsavedBundle::forget(&self.config).map(|()| paths);
        }
        let mut is_only_salvage_unsaved = false;
        let mut replaced = match self.mend(own) {
            Ok(paths) => UnsavedBundle::forget(&self.config).map(|()| paths),
            Err(full) if full.is_disk_full() => {
                let unsaved = unsaved();
                is_only_salvage_unsaved =
                    unsaved.kept.is_from_sshd() && own.last().is_some_and(HostFile::is_in_place);
                match self.mend([&unsaved.to_file(&self.config)]) {
                    Ok(_) => UnsavedBundle::open_directory(&self.config).map(|()| Vec::new()),
                    Err(_) => Err(full),
                }
            }
            Err(error) => return Err(error),
        };
        // The KRL's higher version is then all that keeps a later repair from undoing a revocation.
        if (replaced.is_err() || is_only_salvage_unsaved)
            && sshd_krl(&self.config).is_some_and(|krl| krl.version > version)
        {
            return replaced;
        }
        for file in sshds {
            let Some(path) = if_room(self.mend([file]))? else {
                break;
            };
            if let Ok(paths) = &mut replaced {
                paths.extend(path);
            }
        }
        replaced
    }

    fn mend<'a>(
        &self,
        files: impl IntoIterator<Item = &'a HostFile>,
    ) -> Result<Vec<PathBuf>, FileError> {
        let files: Vec<_> = files.into_iter().filter(|it| !it.is_in_place()).collect();
        self.replace(&files)?;
        Ok(files.iter().map(|file| file.path.clone()).collect())
    }
}

/// The KRL that sshd reads now, if it is whole and safe from other users. It has the version of
/// the bundle or list that it was made from.
pub fn sshd_krl(config: &HostConfig) -> Option<Krl> {
    let bytes = files::read_trusted(&config.revoked_keys_path, Krl::MAX_BYTES).ok()?;
    Krl::parse(&bytes).ok()
}

fn if_room<T>(result: Result<T, FileError>) -> Result<Option<T>, FileError> {
    match result {
        Err(full) if full.is_disk_full() => Ok(None),
        result => result.map(Some),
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
    files: &[&HostFile],
    stage: impl FnMut(&HostFile) -> Result<StagedFile, FileError>,
) -> Result<(), FileError> {
    let staged: Vec<_> = files.iter().copied().map(stage).collect::<Result<_, _>>()?;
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

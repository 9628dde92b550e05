use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use tempfile::TempDir;
use zeroize::Zeroizing;

use super::admin;
use crate::{Authority, CustodyError, Error, KeySource, Keyring, Secret, SecretSource};

#[derive(Default)]
struct Operator {
    questions: AtomicUsize,
}

impl SecretSource for Operator {
    fn given(&self, _: &Secret) -> Result<Option<Zeroizing<String>>, String> {
        Ok(None)
    }

    fn ask(&self, _: &Secret) -> Result<Option<Zeroizing<String>>, String> {
        self.questions.fetch_add(1, Ordering::SeqCst);
        Ok(Some("sesame".to_owned().into()))
    }
}

#[test]
fn threads_share_the_keys_that_one_of_them_unlocked() {
    let scratch = TempDir::new().unwrap();
    let (dir, source) = (scratch.path(), KeySource::default());
    Authority::init_with(dir, &source, Some("sesame"), &Keyring::default(), &admin()).unwrap();
    let operator = Arc::new(Operator::default());
    let keyring = Keyring::new(operator.clone());
    let database = super::engine::settle(dir);
    let open = || {
        let ca = Authority::open_with(dir, database.as_ref()).unwrap();
        ca.with_keyring(keyring.clone())
    };

    let ca = open();
    assert!(matches!(
        ca.rebuild_krl(&admin()),
        Err(Error::BundleUnsigned(cause)) if matches!(*cause, Error::Custody(CustodyError::Locked(_)))
    ));
    ca.with_keys(|| ca.rebuild_krl(&admin())).unwrap();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| open().rebuild_krl(&admin()).unwrap());
        }
    });
    assert_eq!(operator.questions.load(Ordering::SeqCst), 1);
}

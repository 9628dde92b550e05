use sshca_formats::{Bundle, BundleError, Fingerprint, Handover, PrivateKey, SignedBundle, Signer};

fn key(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

fn pin(seed: u8) -> Fingerprint {
    key(seed).public_key().fingerprint()
}

fn link(roots: &[u8], incoming: u8, signer: u8) -> Handover {
    let roots: Vec<_> = roots.iter().copied().map(pin).collect();
    Handover::sign(&roots, key(incoming).public_key(), &key(signer)).unwrap()
}

fn chain(roots: &[u8]) -> Vec<Handover> {
    (1..roots.len())
        .map(|place| link(&roots[..place], roots[place], roots[place - 1]))
        .collect()
}

fn open(handovers: Vec<Handover>, signer: u8, pinned: u8) -> Result<Bundle, BundleError> {
    let bundle = Bundle {
        handovers,
        ..Bundle::default()
    };
    let file = bundle.sign(&key(signer)).unwrap();
    SignedBundle::parse(&file)?.verify(&pin(pinned))
}

#[track_caller]
fn refused(handovers: Vec<Handover>, signer: u8, pinned: u8, reason: &str) {
    let error = open(handovers, signer, pinned).unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn any_root_of_the_chain_is_a_pin_and_only_the_last_signs() {
    let genuine = chain(&[1, 2, 3]);
    for pinned in 1..=3 {
        assert_eq!(open(genuine.clone(), 3, pinned).unwrap().handovers, genuine);
    }
    refused(genuine.clone(), 3, 9, "wrong signer");
    for signer in [1, 2, 9] {
        refused(genuine.clone(), signer, 1, "not the root key that");
    }
}

#[test]
fn a_forged_link_is_refused() {
    let mut swapped = chain(&[1, 2]);
    swapped[0].key = key(9).public_key().clone();
    refused(
        swapped,
        9,
        1,
        "hand-over 1 in the bundle was not signed for",
    );
    let outsider = vec![link(&[1], 2, 1), link(&[1, 2], 9, 9)];
    refused(outsider, 9, 1, "not signed by the root key before it");
    // Anyone can hand over to the pin, which gives no right to sign.
    refused(chain(&[9, 1]), 9, 1, "not the root key that");
    let mut garbled = chain(&[1, 2]);
    garbled[0].signature.truncate(80);
    refused(garbled, 2, 1, "no readable signature");
}

#[test]
fn a_reordered_or_truncated_chain_is_refused() {
    let pick = |places: &[usize]| {
        let genuine = chain(&[1, 2, 3, 4]);
        places.iter().map(|&at| genuine[at].clone()).collect()
    };
    open(pick(&[0, 1, 2]), 4, 2).unwrap();
    refused(pick(&[1, 0, 2]), 4, 2, "this place");
    refused(pick(&[0, 2, 1]), 3, 2, "root key before it");
    refused(pick(&[1, 2]), 4, 2, "this place");
    refused(pick(&[0, 2]), 4, 2, "root key before it");
    refused(pick(&[0, 1]), 4, 2, "not the root key that");
    refused(pick(&[]), 4, 2, "wrong signer");
}

#[test]
fn a_fork_does_not_pass_for_a_later_pin() {
    open(chain(&[1, 9]), 9, 1).unwrap();
    refused(chain(&[1, 9]), 9, 2, "wrong signer");
    let mut grafted = chain(&[1, 9, 2]);
    grafted.push(link(&[1, 2], 3, 2));
    refused(grafted, 3, 2, "this place");
}

#[test]
fn a_chain_has_no_loop_and_a_bounded_length() {
    refused(chain(&[1, 2, 1]), 1, 1, "earlier root key");
    let long = vec![link(&[1], 2, 1); Handover::MAX_CHAIN + 1];
    refused(long, 2, 1, "more than 256");
}

//! The commitments that OpenPubkey's documents publish.

use serde_json::Value;
use sshca_openpubkey::Cic;

#[test]
fn published_commitments_are_reproduced() {
    let Some(directory) = crate::data::directory("opkssh-vectors") else {
        return;
    };
    let file = std::fs::read(directory.join("cic-commitments.json")).unwrap();
    let vectors: Vec<Value> = serde_json::from_slice(&file).unwrap();
    assert_eq!(vectors.len(), 4);
    for vector in vectors {
        let spaced = serde_json::to_vec_pretty(&vector["cic_header"]).unwrap();
        let cic = Cic::from_json(&spaced).unwrap();
        assert_eq!(vector["hashed_text"], cic.to_json());
        assert_eq!(vector["commitment"], cic.commitment());
    }
}

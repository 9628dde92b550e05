use std::fs::{self, File};

use super::rig::Rig;

#[test]
fn a_policy_file_counts_at_its_limit_and_not_past_it() {
    let rig = Rig::new();
    rig.configure("config.yml", "deny_users: []\n");
    let token = rig.draft().compact();
    for (name, limit) in [
        ("providers", 256 << 10),
        ("config.yml", 4 << 20),
        ("auth_id", 16 << 20),
    ] {
        let path = rig.path("opk").join(name);
        let rules = fs::read_to_string(&path).unwrap();
        let comment = format!("#{}\n", "x".repeat(1022));
        let padded = format!("{rules}{}", comment.repeat(limit / comment.len()));
        rig.configure(name, &padded[..limit]);
        rig.accepts(&token);
        for size in [limit as u64 + 1, 1 << 36] {
            let file = File::options().write(true).open(&path).unwrap();
            file.set_len(size).unwrap();
            rig.refuses(&token, &format!("limit of {limit} bytes"));
        }
        rig.configure(name, &rules);
    }
}

#[test]
fn a_row_counts_after_as_many_bad_lines_as_fit() {
    let rig = Rig::new();
    let rules = fs::read_to_string(rig.path("opk").join("auth_id")).unwrap();
    let junk = "a\n".repeat(((16 << 20) - rules.len()) / 2);
    rig.configure("auth_id", &format!("{junk}{rules}"));
    rig.accepts(&rig.draft().compact());
}

//! What SCIM needs to know of the provider that sends it.

use sshca_authority::ScimRules;

use super::Provider;

impl Provider {
    /// So that a group has one name, whether it comes from a sign-in or through SCIM.
    pub(crate) fn scim_rules(&self, mut rules: ScimRules) -> ScimRules {
        rules.issuer = Some(self.issuer().to_owned());
        rules.group_prefix.clone_from(&self.group_prefix);
        rules.other_prefixes.clone_from(&self.other_prefixes);
        let claim = self.settings.subject_claim.iter().filter(|it| *it != "sub");
        rules.subject_prefix = claim.map(|it| format!("{it}:")).collect();
        let user_domain = self
            .settings
            .user_domain
            .as_ref()
            .map(|it| it.as_str().to_owned());
        rules.strip_domain = rules.strip_domain.or(user_domain);
        rules
    }
}

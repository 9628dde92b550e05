/// The issuer that a shorthand such as `google` stands for. Other text is returned as it is.
pub fn expand_issuer(name: &str) -> &str {
    match name {
        "google" => "https://accounts.google.com",
        // The tenant of personal Microsoft accounts.
        "azure" | "microsoft" => {
            "https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0"
        }
        "gitlab" => "https://gitlab.com",
        "hello" => "https://issuer.hello.coop",
        issuer => issuer,
    }
}

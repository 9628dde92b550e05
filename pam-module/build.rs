fn main() {
    // libpam unloads its modules at pam_end, while the Rust runtime may have left destructors
    // registered with the C library. Staying mapped keeps those pointers valid.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    println!("cargo::rerun-if-changed=build.rs");
}

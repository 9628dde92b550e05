//! sshca as judged by the real sshd, sudo and libpam. These tests need root: run `make test`.

mod sandbox;

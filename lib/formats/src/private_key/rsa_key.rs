//! Makes a signing key of OpenSSH's RSA numbers.
//!
//! That format has room for two primes. Of a key with more, ssh-keygen keeps the first two, and so
//! do we. The rsa crate needs them all for blinding, and can itself recover only a pair.

use crypto_bigint::{
    BoxedUint, ConcatenatingMul, Gcd, NonZero, Odd, Resize,
    modular::{BoxedMontyForm, BoxedMontyParams},
};
use ssh_key::{Mpint, private::RsaKeypair};
use zeroize::Zeroizing;

type Secret = Zeroizing<BoxedUint>;

/// OpenSSL makes and uses no more.
const MAX_PRIMES: usize = 5;
/// Each base splits a product of primes at least every second time.
const BASES: std::ops::Range<u64> = 2..66;
/// Each factor of two in ed − 1 costs a gcd, and no key made at random has this many.
const MAX_TWOS: u32 = 64;

/// `None` if the numbers do not belong together.
pub(super) fn from_pair(pair: &RsaKeypair) -> Option<rsa::PrivateKey> {
    if let Ok(usual) = rsa::PrivateKey::try_from(pair) {
        return Some(usual);
    }
    let (public, private) = (pair.public(), pair.private());
    let number = |number: &Mpint| Zeroizing::new(BoxedUint::from(number));
    let [n, e, d] = [public.n(), public.e(), private.d()].map(number);
    if *d >= *n {
        return None;
    }
    let mut primes = vec![number(private.p()), number(private.q())];
    let mut rest = n.clone();
    for prime in &primes {
        rest = quotient(&rest, prime)?;
    }

    let order = Zeroizing::new(d.concatenating_mul(&*e).wrapping_sub(BoxedUint::one()));
    let mut pending = vec![rest];
    pending.retain(|rest| !is_one(rest));
    while let Some(factor) = pending.pop() {
        if primes.len() + pending.len() >= MAX_PRIMES {
            return None;
        }
        // Each prime, less one, divides ed − 1.
        if quotient(&order, &less_one(&factor)).is_some() {
            primes.push(factor);
        } else {
            let part = split(&factor, &order)?;
            pending.extend([quotient(&factor, &part)?, part]);
        }
    }
    let plain = |number: &Secret| BoxedUint::clone(number);
    let primes = primes.iter().map(plain).collect();
    rsa::PrivateKey::from_components_with_wide_primes(plain(&n), plain(&e), plain(&d), primes).ok()
}

/// A proper factor of `product`, given a multiple of its group's order (NIST SP 800-56B, C.1).
fn split(product: &BoxedUint, order: &BoxedUint) -> Option<Secret> {
    let modulus = Odd::new(product.clone()).into_option()?;
    let parameters = BoxedMontyParams::new(modulus);
    let twos = Some(order.trailing_zeros()).filter(|twos| *twos <= MAX_TWOS)?;
    let odd_part = Zeroizing::new(order.wrapping_shr(twos));
    'bases: for base in BASES {
        let base = BoxedUint::from(base).resize(product.bits_precision());
        let mut power = Zeroizing::new(BoxedMontyForm::new(base, &parameters).pow(&odd_part));
        for _ in 0..=twos {
            let value = Zeroizing::new(power.retrieve());
            if is_one(&value) {
                continue 'bases;
            }
            let common = Zeroizing::new(product.gcd(&*less_one(&value)));
            if !is_one(&common) {
                return Some(common);
            }
            *power = power.square();
        }
        // The powers never came to one, so the exponents are not this modulus's.
        return None;
    }
    None
}

/// `None` unless the division is exact.
fn quotient(dividend: &BoxedUint, divisor: &BoxedUint) -> Option<Secret> {
    let divisor = Zeroizing::new(NonZero::new(divisor.clone()).into_option()?);
    let (quotient, remainder) = dividend.div_rem(&*divisor);
    let (quotient, remainder) = (Zeroizing::new(quotient), Zeroizing::new(remainder));
    remainder.is_zero().to_bool().then_some(quotient)
}

fn less_one(number: &BoxedUint) -> Secret {
    Zeroizing::new(number.wrapping_sub(BoxedUint::one()))
}

fn is_one(number: &BoxedUint) -> bool {
    number.is_one().to_bool()
}

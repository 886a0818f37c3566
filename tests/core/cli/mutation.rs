//! A seeded mutation fuzzer. It runs a fixed number of cases, or goes on for `SIREN_FUZZ_SECONDS`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const NUMBERS: &str = "0 -0 1 -1 2 7 0.5 1e-9 1e-320 100 255 2999 32767 65536 2147483647 -2147483648 4294967295 \
                       18446744073709551615 1e15 1e38 1e155 1e308 -1e308 1e999 nan .nan inf null";
const SYNTAX: &str = "[|]|{|}|[]|{}|,|: |- |\"|'|\n|\r|\t|#|&a |*a|<<: |? |!x |---\n|<|>|/>|</|<!--|-->|<![CDATA[|&amp;|=|é|\u{feff}|\0";

fn mutate(bytes: &mut Vec<u8>, random: &mut Pcg64Mcg) {
    let at = random.random_range(0..=bytes.len());
    let end = (at + (1 << random.random_range(0..8))).min(bytes.len());
    let mut pick = |words: Vec<&'static str>| words.choose(random).unwrap().bytes();
    let (number, syntax) = (pick(NUMBERS.split(' ').collect()), pick(SYNTAX.split('|').collect()));
    match random.random_range(0..10) {
        0 => drop(bytes.drain(at..end)),
        1 => drop(bytes.splice(at..at, syntax)),
        2 => bytes[at..end].iter_mut().take(2).for_each(|byte| *byte = random.random()),
        3 => {
            let (to, piece) = (random.random_range(0..=bytes.len()), bytes[at..end].to_vec());
            bytes.splice(to..to, piece);
        }
        // Most of the time one number becomes another, which gets past the syntax.
        _ => {
            let is_numeric = |byte: &u8| b"0123456789.-e".contains(byte);
            let starts = (1..bytes.len()).filter(|&at| {
                b" ,:[(>\n".contains(&bytes[at - 1]) && (bytes[at].is_ascii_digit() || bytes[at] == b'-')
            });
            if let Some(&start) = Vec::from_iter(starts).choose(random) {
                let length = bytes[start..].iter().take_while(|byte| is_numeric(byte)).count();
                bytes.splice(start..start + length, number);
            }
        }
    }
}

/// Feeds mutants of some samples to `read`, which takes the sample's index and says whether it accepted them.
pub fn fuzz(name: &str, cases: usize, samples: &[Vec<u8>], read: impl FnMut(usize, &[u8]) -> bool) {
    fuzz_with(mutate, name, cases, samples, read);
}

/// The same with mutations of one's own.
pub fn fuzz_with(
    mutate: fn(&mut Vec<u8>, &mut Pcg64Mcg),
    name: &str,
    cases: usize,
    samples: &[Vec<u8>],
    mut read: impl FnMut(usize, &[u8]) -> bool,
) {
    assert!(samples.iter().enumerate().all(|(index, sample)| read(index, sample)), "a sample is refused");
    let seconds: u64 = std::env::var("SIREN_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (mut random, began) = (Pcg64Mcg::seed_from_u64(seconds), Instant::now());
    let (mut tried, mut accepted, mut faults) = (0, 0, vec![]);
    while (tried < cases || began.elapsed().as_secs() < seconds) && faults.len() < 20 {
        let index = tried % samples.len();
        let mut bytes = samples[index].clone();
        (0..1 << random.random_range(0..3)).for_each(|_| mutate(&mut bytes, &mut random));
        match catch_unwind(AssertUnwindSafe(|| read(index, &bytes))) {
            Ok(is_accepted) => accepted += usize::from(is_accepted),
            Err(_) => {
                faults.push(format!("{}/{name}-{index}-{tried}", env!("CARGO_TARGET_TMPDIR")));
                std::fs::write(&faults[faults.len() - 1], bytes).unwrap();
            }
        }
        tried += 1;
    }
    println!("{name}: {tried} cases, of which {accepted} were accepted");
    assert!(faults.is_empty(), "these inputs fail: {faults:#?}");
    assert!(0 < accepted && accepted < tried);
}

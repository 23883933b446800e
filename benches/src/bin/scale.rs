//! Prints how the library's costs change from 100,000 elements or changes to 1,000,000.
//!
//! With arguments, it runs only the cases whose names contain one of them.

use abelian_benches::measure::best_of;
use abelian_benches::text::ours::{load_of_two_authors, typing};
use abelian_benches::{Scaled, ours, scaling_cases};

fn print_row(name: &str, unit: &str, rounds: usize, run: Scaled) {
    let filters: Vec<_> = std::env::args().skip(1).collect();
    if !filters.is_empty() && !filters.iter().any(|filter| name.contains(filter)) {
        return;
    }
    let [small, large] = best_of(rounds, [&|| run(100_000), &|| run(1_000_000)]);
    println!("{name:24} {unit:>6} {small:>10.0} {large:>10.0} {:>7.2}", large / small);
}

fn main() {
    println!("{:24} {:>6} {:>10} {:>10} {:>7}", "case", "unit", "100,000", "1,000,000", "ratio");
    for (name, ours, floor) in scaling_cases() {
        print_row(name, "ns", 3, ours);
        print_row(&format!("{name}_std"), "ns", 3, floor);
    }
    print_row("reverse_delivery", "ns", 3, ours::reverse_delivery);
    print_row("text_forwards", "ns", 3, |count| typing(count, |len| len));
    print_row("text_backwards", "ns", 3, |count| typing(count, |_| 0));
    print_row("text_at_random", "ns", 3, |count| {
        let mut random = fastrand::Rng::with_seed(1);
        typing(count, |len| random.usize(..=len))
    });
    print_row("text_load_two_authors", "ns", 3, load_of_two_authors);
    print_row("diff_of_one_key", "ns", 1, ours::diff_of_one_key);
    print_row("heap_of_emptied_map", "bytes", 1, ours::heap_of_emptied_map);
    print_row("first_of_emptied_map", "ns", 1, ours::first_of_emptied_map);
    print_row("heap_after_cycles", "bytes", 1, ours::heap_after_cycles);
}

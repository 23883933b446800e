//! The rule for merging, against a search of all executions of small random CRDTs.

use abelian_verifier::Status;
use itertools::{Itertools, iproduct};

use super::{is_reached, prove_text};

/// The states are the subsets of two bits.
const STATES: usize = 4;

type Table = [usize; STATES];

struct Sample {
    mutators: [Table; 2],
    merge: [Table; STATES],
}

fn table(entry: impl FnMut(usize) -> usize) -> Table {
    std::array::from_fn(entry)
}

impl Sample {
    /// A lawful CRDT or a near miss: few tables drawn at random would obey any law.
    fn new(random: &mut fastrand::Rng) -> Sample {
        let join = if random.bool() { usize::max } else { |a, b| a | b };
        let mut sample = Sample {
            mutators: [(); 2].map(|()| {
                let (operand, counts) = (random.usize(..STATES), random.u8(..4) == 0);
                table(|state| if counts { (state + 1).min(STATES - 1) } else { join(state, operand) })
            }),
            merge: std::array::from_fn(|a| table(|b| join(a, b))),
        };
        let (row, column, entry) = (random.usize(..STATES), random.usize(..STATES), random.usize(..STATES));
        match random.u8(..3) {
            0 => sample.merge[row][column] = entry,
            1 => sample.mutators[row % 2][column] = entry,
            _ => {}
        }
        sample
    }

    fn spec(&self) -> String {
        let lookup = |key: &str, entries: Vec<String>| {
            format!(
                "match {key} with {} end",
                entries.iter().enumerate().map(|(at, entry)| format!("| S{at} -> {entry}")).join(" ")
            )
        };
        let row =
            |key: &str, table: &Table| lookup(key, table.iter().map(|state| format!("S{state}")).collect());
        format!(
            "type v = S0 | S1 | S2 | S3
             type t = {{ mutable v : v }}
             let f (s : t) = s.v <- {}
             let g (s : t) = s.v <- {}
             function merge (a b : t) : t = {{ v = {} }}",
            row("s.v", &self.mutators[0]),
            row("s.v", &self.mutators[1]),
            lookup("a.v", self.merge.iter().map(|table| row("b.v", table)).collect()),
        )
    }

    /// Explores every two replicas that part at a reachable state, with the state that has the calls
    /// of both, which each call of either is applied to as it is made.
    fn merging_agrees(&self) -> bool {
        let mut found = vec![(0, 0, 0)];
        let mut next = 0;
        while let Some(&(left, right, both)) = found.get(next) {
            next += 1;
            let steps = self
                .mutators
                .iter()
                .flat_map(|call| [(call[left], right, call[both]), (left, call[right], call[both])]);
            for triple in steps.chain([(both, both, both)]).collect_vec() {
                found.extend(Some(triple).filter(|triple| !found.contains(triple)));
            }
        }
        found.iter().all(|(left, right, both)| self.merge[*left][*right] == *both)
    }

    fn commutes(&self) -> bool {
        iproduct!(&self.mutators, &self.mutators, 0..STATES).all(|(f, g, state)| f[g[state]] == g[f[state]])
    }
}

fn compare(seeds: std::ops::Range<u64>) {
    let (mut proved, mut reached) = (0, 0);
    for seed in seeds.clone() {
        let sample = Sample::new(&mut fastrand::Rng::with_seed(seed));
        let report = prove_text(&sample.spec());
        let law = report.modules[0].law("merging agrees with operations").unwrap();
        if law.status == Status::Proved {
            proved += 1;
            assert!(sample.commutes() && sample.merging_agrees(), "seed {seed} is wrongly proved");
        } else if is_reached(law) {
            reached += 1;
            assert!(!sample.merging_agrees(), "seed {seed} is wrongly refuted");
        }
    }
    let fifth = seeds.count() / 5;
    assert!(proved >= fifth && reached >= fifth, "{proved} proved and {reached} refuted say too little");
}

#[test]
fn verdicts_match_a_search_of_all_executions() {
    compare(0..40);
}

#[test]
#[ignore = "slow"]
fn long_verdicts_match_a_search_of_all_executions() {
    compare(40..1000);
}

//! Choosing the sets to which induction along a walk is applied. Any choice is sound.

use itertools::Itertools;

use crate::smt::{Op, Sort, Symbol, Term, Terms};

const SET_LIMIT: usize = 3;

/// Formulas over the variables of one node. They are the premises under which the goal says something of
/// the symbols among `reads`, as in `forall f. mem f folders -> mem parent[f] folders`, and else its sets of nodes.
pub(super) fn likely_closed(
    terms: &mut Terms,
    assertions: &[Term],
    node: &[Term],
    reads: &[Term],
) -> Vec<Term> {
    let followed: Vec<Symbol> = reads.iter().filter_map(|read| terms.symbol_of(*read)).collect();
    let present = terms.subterms(assertions);
    let quantifiers =
        present.iter().filter(|term| terms[**term].op == Op::Forall && terms[**term].free.is_empty());
    let mut sets = quantifiers
        .copied()
        .collect_vec()
        .into_iter()
        .filter_map(|each| premise(terms, each, node, &followed))
        .collect_vec();
    let sorts = terms.sorts(node);
    let symbols = present.iter().filter_map(|term| terms.symbol_of(*term)).unique();
    let of_nodes =
        symbols.filter(|symbol| terms[*symbol].params == sorts && terms[*symbol].result == Sort::Bool);
    sets.extend(of_nodes.collect_vec().into_iter().map(|symbol| terms.apply(symbol, node)));
    sets.into_iter().unique().take(SET_LIMIT).collect()
}

/// For the end of each walk between constants, the nodes of which the goal's claim about that end holds. A
/// depth that grows along each step, or a right that each step hands on, makes such a set closed.
pub(super) fn claimed_of_ends(
    terms: &mut Terms,
    assertions: &[Term],
    node: &[Term],
    any_walk: Term,
) -> Vec<Term> {
    let Some(symbol) = terms.symbol_of(any_walk) else { return Vec::new() };
    let is_walk = |terms: &Terms, term: &Term| terms.symbol_of(*term) == Some(symbol);
    let is_constant = |part: &Term| terms.symbol_of(*part).is_some() && terms[*part].args.is_empty();
    let walks = terms.subterms(assertions).into_iter().filter(|term| is_walk(terms, term));
    let ends =
        walks.filter_map(|walk| terms[walk].args.rchunks(node.len().max(1)).next().map(<[Term]>::to_vec));
    let ends = ends.filter(|end| end.iter().all(is_constant)).unique().take(SET_LIMIT).collect_vec();
    let mut sets = Vec::new();
    for end in ends {
        let is_about_end = |assertion: &Term| {
            let inside = terms.subterms(&[*assertion]);
            inside.iter().any(|term| end.contains(term)) && !inside.iter().any(|term| is_walk(terms, term))
        };
        let denial = assertions
            .iter()
            .copied()
            .filter(|each| !terms[*each].has_binder)
            .filter(is_about_end)
            .collect_vec();
        let denial = terms.and(&denial);
        let denial = terms
            .rewrite(denial, &mut |_, term| end.iter().position(|part| *part == term).map(|at| node[at]));
        sets.extend(terms.mentions(denial, node).then(|| terms.not(denial)));
    }
    sets
}

fn premise(terms: &mut Terms, quantifier: Term, node: &[Term], followed: &[Symbol]) -> Option<Term> {
    let (variables, body) = terms.binding(quantifier);
    let is_step = |term: &Term| {
        let args = &terms[*term].args;
        terms[*term].sort != Sort::Bool
            && terms.symbol_of(*term).is_some_and(|symbol| followed.contains(&symbol))
            && terms.sorts(args) == terms.sorts(node)
            && args.iter().all(|arg| variables.contains(arg))
            && args.iter().all_unique()
    };
    let step = terms.subterms(&[body]).into_iter().find(is_step)?;
    let source = terms[step].args.to_vec();
    let denied = terms.not(body);
    let mut premises = terms.conjuncts(denied);
    premises.retain(|each| !terms.subterms(&[*each]).contains(&step));
    let all = terms.and(&premises);
    let (none, others) =
        (terms.not(all), variables.into_iter().filter(|each| !source.contains(each)).collect_vec());
    let never = terms.forall(&others, none);
    let set = terms.not(never);
    terms.mentions(set, &source).then(|| terms.at(set, &source, node))
}

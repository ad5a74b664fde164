//! Questions about who calls whom, before there is any IR. A graph is the list of each function's callees.

use super::Functions;
use crate::ast::FunctionIndex;

pub fn closure(roots: impl IntoIterator<Item = FunctionIndex>, edges: &[Vec<FunctionIndex>]) -> Functions {
    let (mut seen, mut work) = (Functions::with_capacity(edges.len()), Vec::from_iter(roots));
    while let Some(function) = work.pop() {
        if !seen.put(function) {
            work.extend(&edges[function]);
        }
    }
    seen
}

pub fn reversed(callees: &[Vec<FunctionIndex>]) -> Vec<Vec<FunctionIndex>> {
    let mut callers = vec![Vec::new(); callees.len()];
    for (caller, callees) in callees.iter().enumerate() {
        callees.iter().for_each(|&callee| callers[callee].push(caller));
    }
    callers
}

/// For each function, whether its calls can lead to recursion.
pub fn leads_to_recursion(callees: &[Vec<FunctionIndex>]) -> Vec<bool> {
    let callers = reversed(callees);
    // Taking away the functions whose callees are all gone leaves those.
    let mut waiting: Vec<_> = callees.iter().map(Vec::len).collect();
    let mut gone: Vec<_> = (0..callees.len()).filter(|&function| waiting[function] == 0).collect();
    while let Some(callee) = gone.pop() {
        for &caller in &callers[callee] {
            waiting[caller] -= 1;
            gone.extend((waiting[caller] == 0).then_some(caller));
        }
    }
    waiting.into_iter().map(|count| count > 0).collect()
}

/// The functions that may call themselves.
pub fn recursive(callees: &[Vec<FunctionIndex>]) -> Functions {
    let candidates = leads_to_recursion(callees).into_iter().enumerate().filter(|(_, leads)| *leads);
    candidates
        .map(|(index, _)| index)
        .filter(|&it| closure(callees[it].iter().copied(), callees).contains(it))
        .collect()
}

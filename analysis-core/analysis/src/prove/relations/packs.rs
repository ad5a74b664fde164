//! Variable packing: divides a window into stretches that each work on few variables. A loop stays whole if it fits.

use pincer_ir::{NodeId, Program, Var, VariableKind};

use crate::limits::LIMITS;
use crate::prove::cfg::{START, Step};
use crate::prove::window::Window;

pub struct Stretch {
    pub nodes: Vec<NodeId>,
    /// Those that loops change come first.
    pub watched: Vec<Var>,
    /// Temporaries and the variables of callees, through which values pass between the watched ones.
    pub helpers: Vec<Var>,
}

/// Those that watch two variables or more.
pub fn stretches(program: &Program, window: &Window) -> Vec<Stretch> {
    let (loops, most) = (&window.flow().loops, LIMITS.prove.pack_variables);
    let order = &loops.order;
    // The loop that starts at a position, or else its one node.
    let unit_at =
        |at: usize| &order[loops.headed_by(order[at]).map_or(at..at + 1, |index| loops.loops[index].range.clone())];
    let is_named = |var: &Var| {
        let var = window.program_var(START, *var);
        var.is_some_and(|var| program.variable(window.extent.function, var).kind != VariableKind::Temporary)
    };
    let add_named = |nodes: &mut dyn Iterator<Item = &NodeId>, mut vars: Vec<Var>, limit: usize| {
        for var in nodes.flat_map(|&node| touched(window, node)).filter(is_named) {
            if vars.len() < limit && !vars.contains(&var) {
                vars.push(var);
            }
        }
        vars
    };
    let (mut starts, mut position) = (vec![(0, Vec::new())], 0);
    while position < order.len() {
        let fits = add_named(&mut unit_at(position).iter(), Vec::new(), most + 1).len() <= most;
        let (unit, last) = (if fits { unit_at(position) } else { &order[position..=position] }, starts.len() - 1);
        match add_named(&mut unit.iter(), starts[last].1.clone(), most + 1) {
            together if together.len() <= most => starts[last].1 = together,
            _ => starts.push((position, add_named(&mut unit.iter(), Vec::new(), most))),
        }
        position += unit.len();
    }
    let mut stretches = Vec::new();
    for (index, (start, own)) in starts.iter().enumerate() {
        let end = starts.get(index + 1).map_or(order.len(), |(next, _)| *next);
        let mut watched = add_named(&mut order[..*start].iter().rev(), own.clone(), LIMITS.prove.filled_pack_variables);
        if watched.len() > 1 {
            let in_loops = (*start..end).map(unit_at).filter(|unit| unit.len() > 1).flatten();
            let changing: Vec<Var> = in_loops.flat_map(|&node| window.cfg[node].step.writes()).copied().collect();
            watched.sort_by_key(|var| !changing.contains(var));
            let helpers = helpers(window, &order[..end], &watched, |var| !is_named(var));
            stretches.push(Stretch { nodes: order[*start..end].to_vec(), watched, helpers });
        }
    }
    stretches
}

/// The numbers that the step names, but for those of an array access. One that forgets many names none.
fn touched(window: &Window, node: NodeId) -> impl Iterator<Item = Var> {
    let step = &window.cfg[node].step;
    let named = if matches!(step, Step::Havoc(vars, _) if vars.len() > 1) { &[] } else { step.writes() };
    let read = if step.uses_array() { &[] } else { window.flow().reads.of(node.index()) };
    named.iter().chain(read).copied().filter(|var| !window.cfg.variables[var.index()].is_array)
}

fn helpers(window: &Window, nodes: &[NodeId], watched: &[Var], may_help: impl Fn(&Var) -> bool) -> Vec<Var> {
    let mut is_in = vec![false; window.cfg.variables.len()];
    watched.iter().for_each(|var| is_in[var.index()] = true);
    let mut helpers = Vec::new();
    for &node in nodes.iter().rev().chain(nodes) {
        if touched(window, node).any(|var| is_in[var.index()]) {
            for var in touched(window, node).filter(&may_help) {
                if helpers.len() < LIMITS.prove.pack_helpers && !std::mem::replace(&mut is_in[var.index()], true) {
                    helpers.push(var);
                }
            }
        }
    }
    helpers
}

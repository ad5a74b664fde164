//! Divides a window into stretches that each work on few variables. A loop stays whole when it fits.

use pincer_ir::{FunctionId, NodeId, Program, VariableKind};

use crate::prove::flow::Flow;
use crate::prove::window::{Owner, Place, Slot, Step, Window};

const MAX_WATCHED: usize = 8;
/// A pack that is smaller than this also takes the variables that were used last before its stretch.
const FILLED: usize = 6;
const MAX_HELPERS: usize = 40;

pub struct Plan {
    pub points: Vec<(NodeId, Place)>,
    /// Those that loops change come first.
    pub watched: Vec<Slot>,
    /// Temporaries and the variables of callees, through which values pass between the watched ones.
    pub helpers: Vec<Slot>,
}

/// The packs for those nodes of the window's own function that are `wanted`.
pub fn plan(
    program: &Program,
    function: FunctionId,
    window: &Window,
    flow: &Flow,
    wanted: impl Fn(NodeId) -> bool,
) -> Vec<Plan> {
    let is_named = |slot: &Slot| {
        let info = &window.slots[*slot as usize];
        matches!(info.owner, Owner::Global | Owner::Frame(0))
            && program.variable(function, info.var).kind != VariableKind::Temporary
    };
    let named_in = |places: &[Place], slots: &mut Vec<Slot>| {
        for slot in places.iter().flat_map(|&place| touched(window, place)).filter(is_named) {
            if slots.len() <= MAX_WATCHED && !slots.contains(&slot) {
                slots.push(slot);
            }
        }
    };
    let mut stretches: Vec<(usize, Vec<Slot>)> = vec![(0, Vec::new())];
    let mut position = 0;
    while position < flow.order.len() {
        let (mut unit, mut own) = (&flow.order[position..=flow.end_of_loop(position)], Vec::new());
        named_in(unit, &mut own);
        if own.len() > MAX_WATCHED {
            (unit, own) = (&unit[..1], Vec::new());
            named_in(unit, &mut own);
            own.truncate(MAX_WATCHED);
        }
        let last = stretches.len() - 1;
        let mut together = stretches[last].1.clone();
        named_in(unit, &mut together);
        if together.len() <= MAX_WATCHED {
            stretches[last].1 = together
        } else {
            stretches.push((position, own))
        }
        position += unit.len();
    }
    let mut plans = Vec::new();
    for (index, (start, own)) in stretches.iter().enumerate() {
        let end = stretches.get(index + 1).map_or(flow.order.len(), |(next, _)| *next);
        let points = flow.order[*start..end].iter().filter_map(|&place| Some((window.own_node(place)?, place)));
        let points: Vec<_> = points.filter(|&(node, _)| wanted(node)).collect();
        let mut watched = own.clone();
        for slot in flow.order[..*start].iter().rev().flat_map(|&place| touched(window, place)).filter(is_named) {
            if watched.len() < FILLED && !watched.contains(&slot) {
                watched.push(slot);
            }
        }
        if !points.is_empty() && watched.len() > 1 {
            let loops =
                (*start..end).map(|first| &flow.order[first..=flow.end_of_loop(first)]).filter(|body| body.len() > 1);
            let changing: Vec<Slot> = loops.flatten().flat_map(|&place| window.writes(place)).copied().collect();
            watched.sort_by_key(|slot| !changing.contains(slot));
            let helpers = helpers(window, &flow.order[..end], &watched, |slot| !is_named(slot));
            plans.push(Plan { points, watched, helpers });
        }
    }
    plans
}

/// The slots that the step names. One that forgets many names none.
fn touched<'a>(window: &'a Window, place: Place) -> impl Iterator<Item = Slot> + 'a {
    let is_wholesale = matches!(window.node(place).step, Step::Forget(_)) && window.writes(place).len() > 1;
    window.writes(place).iter().copied().filter(move |_| !is_wholesale).chain(window.reads(place))
}

fn helpers(window: &Window, places: &[Place], watched: &[Slot], may_help: impl Fn(&Slot) -> bool) -> Vec<Slot> {
    let mut is_in = vec![false; window.slots.len()];
    watched.iter().for_each(|&slot| is_in[slot as usize] = true);
    let mut helpers = Vec::new();
    for &place in places.iter().rev().chain(places) {
        if touched(window, place).any(|slot| is_in[slot as usize]) {
            for slot in touched(window, place).filter(&may_help) {
                if helpers.len() < MAX_HELPERS && !std::mem::replace(&mut is_in[slot as usize], true) {
                    helpers.push(slot);
                }
            }
        }
    }
    helpers
}

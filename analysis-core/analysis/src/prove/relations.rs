//! The relations between variables that hover, hints and `--states` show.
//!
//! Each point belongs to one pack: the few variables that the code around it works on. A pack's invariants are found
//! at its heads, and carried from there to a point when someone asks.

mod packs;
mod simplest;

use std::sync::{Arc, OnceLock};

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{Expr, FunctionId, Notation, Point, Program, Var};
use pincer_solver::{Constraint, Monomial, Poly, Symbol, Writer};

use super::chunks::Chunks;
use super::flow::Flow;
use super::guess::Guess;
use super::hull;
use super::induction::{Induction, cases};
use super::paths::{Path, Until, Walker, symbol, within};
use super::samples::Sampler;
use super::slice::{Node, Slice, Slicer};
use super::strategy::{Shape, learn, take_samples};
use super::system::{Location, System, conjuncts};
use super::templates::{Templates, atoms, poly_of, read_at_end};
use super::window::Window;
use crate::over::Invariants;
use crate::settings::Settings;

/// The steps for one pack's heads when there are at most `FEW_PACKS` packs, and when there are more.
const PACK_STEPS: u64 = 600_000;
const CROWDED_PACK_STEPS: u64 = 70_000;
const FEW_PACKS: usize = 12;
/// So many packs are worked out at once. The others wait for their first question.
const EAGER_PACKS: usize = 40;
const POINT_STEPS: u64 = 100_000;
const SAMPLE_RUNS: usize = 40;

#[derive(Default)]
pub struct Relations {
    packs: Vec<Pack>,
    /// For each function and node, the pack and the node of its slice.
    homes: Vec<Vec<Option<(u32, u32)>>>,
    notation: Notation,
    steps: u64,
}

struct Pack {
    slice: Slice,
    /// The program's variables for the first of the slice's.
    vars: Vec<Var>,
    /// Without its paths. `None` when out of steps.
    heads: OnceLock<Option<System>>,
    states: Vec<OnceLock<Option<Arc<State>>>>,
}

struct State {
    relations: Vec<Expr>,
    /// For each of the pack's variables.
    values: Vec<IntSet>,
}

impl Relations {
    /// The result of a cancelled call is incomplete.
    pub fn compute(program: &Program, invariants: &Invariants, settings: &Settings, cancel: &Cancel) -> Relations {
        let mut relations = Relations { notation: program.notation, ..Relations::default() };
        for function in program.function_ids() {
            let body = program.body(function);
            relations.homes.push(vec![None; body.nodes.len()]);
            let chunks = Chunks::new(body);
            for chunk in
                (0..chunks.count()).take_while(|_| program.function(function).is_reported() && !cancel.is_raised())
            {
                let window = Window::new(program, invariants, function, chunks.window(chunk));
                relations.add_packs(program, invariants, &window, (function, &chunks, chunk));
            }
        }
        relations.steps =
            settings.effort.scale(if relations.packs.len() <= FEW_PACKS { PACK_STEPS } else { CROWDED_PACK_STEPS });
        for pack in relations.packs.iter().take(EAGER_PACKS) {
            pack.heads.get_or_init(|| solve_heads(&pack.slice, &mut Budget::new(relations.steps, cancel)));
        }
        relations
    }

    fn add_packs(
        &mut self,
        program: &Program,
        invariants: &Invariants,
        window: &Window,
        of: (FunctionId, &Chunks, usize),
    ) {
        let (function, chunks, chunk) = of;
        let flow = Flow::new(window);
        for plan in packs::plan(program, function, window, &flow, |node| chunks.index_of(node) == chunk) {
            let (nodes, places): (Vec<_>, Vec<_>) = plan.points.into_iter().unzip();
            let mut ask = |question| window.answer(question, invariants);
            let (slice, anchors) = Slicer::for_pack((window, &flow), &places, (&plan.watched, &plan.helpers), &mut ask);
            for (node, home) in nodes.into_iter().zip(anchors.nodes) {
                self.homes[function.index()][node.index()] = home.map(|home| (self.packs.len() as u32, home as u32));
            }
            let vars = plan.watched.iter().map(|&slot| window.slots[slot as usize].var).collect();
            let states = slice.nodes.iter().map(|_| OnceLock::new()).collect();
            self.packs.push(Pack { slice, vars, heads: OnceLock::new(), states });
        }
    }

    /// Conditions that hold on every run through the point, the simplest first. The bounds imply none of them.
    pub fn at(&self, point: Point) -> Vec<Expr> {
        self.state(point).map(|(_, state)| state.relations.clone()).unwrap_or_default()
    }

    /// Holds the variable's value on every run through the point. `None` when there is nothing to say.
    pub fn value(&self, point: Point, var: Var) -> Option<IntSet> {
        let index = self.home(point)?.0.vars.iter().position(|&other| other == var)?;
        Some(self.state(point)?.1.values[index].clone())
    }

    fn home(&self, point: Point) -> Option<(&Pack, usize)> {
        let (pack, node) = (*self.homes.get(point.function.index())?.get(point.node.index())?)?;
        Some((&self.packs[pack as usize], node as usize))
    }

    fn state(&self, point: Point) -> Option<(&Pack, &State)> {
        let (pack, node) = self.home(point)?;
        let state = pack.states[node].get_or_init(|| {
            let never = Cancel::default();
            let heads = pack.heads.get_or_init(|| solve_heads(&pack.slice, &mut Budget::new(self.steps, &never)));
            let budget = &mut Budget::new(POINT_STEPS, &never);
            let facts = budget.lend(POINT_STEPS / 3 * 2, |budget| pack.facts_at(heads.as_ref()?, node, budget))?;
            let (values, relations) = simplest::simplest(&facts, pack.vars.len(), pack.slice.variables as u32, budget)?;
            let writer =
                Writer { var_of: |symbol: Symbol| pack.vars.get(symbol.0 as usize).copied(), notation: self.notation };
            Some(Arc::new(State {
                relations: relations.iter().filter_map(|it| writer.condition(it)).collect(),
                values,
            }))
        });
        Some((pack, state.as_deref()?))
    }
}

/// Cheap invariants first, so that running out of steps leaves those.
fn solve_heads(slice: &Slice, budget: &mut Budget) -> Option<System> {
    let mut system = System::new(slice, budget)?;
    if !slice.heads.is_empty() {
        let mut sampler = Sampler::new(slice);
        budget.lend(budget.left() / 6, |budget| sampler.run(SAMPLE_RUNS, budget)).ok()?;
        take_samples(&mut system, &sampler);
        let mut templates = Templates::of_conditions(&system, budget);
        templates.octagons = true;
        let stage = |system: &mut System, templates: &Templates, curves: &[Vec<Poly>], budget: &mut Budget| {
            let invariants =
                Induction::new(system, templates, curves, budget).and_then(|it| it.invariants(false, budget));
            learn(system, invariants.unwrap_or_default());
        };
        stage(&mut system, &templates, &[], budget);
        let shape = Shape::of(&system);
        let mut curves = shape.curves(&system, shape.degree.clamp(2, 3), budget);
        curves.iter_mut().for_each(|curves| curves.retain(|curve| !simplest::is_product(curve)));
        // The facets of a curve's hull are true, but there is no end of them.
        let mut general = Templates::default();
        if curves.iter().all(Vec::is_empty) {
            let facets = budget.lend(budget.left() / 3, |budget| hull::facets(&system, budget));
            facets.iter().filter(|facet| simplest::is_plain(facet)).for_each(|facet| general.add(facet));
        }
        if !general.bounded.is_empty() || curves.iter().any(|curves| !curves.is_empty()) {
            stage(&mut system, &general, &curves, budget);
        }
    }
    system.paths = Vec::new();
    system.locations.iter_mut().for_each(|location| location.samples = Vec::new());
    Some(system)
}

impl Pack {
    fn facts_at(&self, heads: &System, node: usize, budget: &mut Budget) -> Option<Vec<Constraint>> {
        if let Node::Head(head) = self.slice.nodes[node] {
            let values =
                self.slice.heads[head].values.iter().flat_map(|(var, set)| conjuncts(within(&symbol(*var), set)));
            return Some(values.chain(heads.locations[head].facts.iter().cloned()).collect());
        }
        let (paths, symbols) = self.paths_to(node, budget)?;
        let system = System { paths, symbols, ..heads.clone() };
        let variables: Vec<Symbol> = (0..self.vars.len() as u32).map(Symbol).collect();
        let bounds = vec![Interval::ALL; self.slice.variables];
        let here = Location { head: 0, variables, bounds, phase: Vec::new(), facts: Vec::new(), samples: Vec::new() };
        let mut templates = Templates { octagons: true, ..Templates::default() };
        let mut monomials: Vec<Monomial> = Vec::new();
        for path in &system.paths {
            let known = path.from.iter().flat_map(|&from| &system.locations[from].facts);
            for poly in atoms(path).iter().chain(known).map(poly_of).chain(path.values.iter()) {
                let Some(poly) = read_at_end(path, poly, budget).filter(|poly| here.has(poly)) else { continue };
                monomials.extend(poly.terms().iter().map(|term| term.0.clone()).filter(|it| it.len() > 1));
                templates.add(&poly);
            }
        }
        monomials.sort_by(|a, b| super::ideal::compare(a, b));
        monomials.dedup();
        let curves = monomials.iter().map(|monomial| Poly::monomial(monomial)).collect();
        let mut guess = Guess::new(&here.variables, curves, templates.at(&here));
        for path in &system.paths {
            for mut case in cases(&system, path, &[], budget) {
                guess.admit(&mut case, path, budget)?;
            }
        }
        (!budget.is_empty()).then(|| guess.constraints())
    }

    /// All paths to the node from the start and the heads, and a bound on their symbols.
    fn paths_to(&self, node: usize, budget: &mut Budget) -> Option<(Vec<Path>, u32)> {
        let slice = &self.slice;
        let mut leads = vec![false; slice.nodes.len()];
        leads[node] = true;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            budget.spend(slice.nodes.len() as u64).then_some(())?;
            for from in (0..slice.nodes.len()).rev().filter(|&from| !matches!(slice.nodes[from], Node::Head(_))) {
                if !leads[from] && slice.successors(from).any(|next| leads[next]) {
                    (leads[from], changed) = (true, true);
                }
            }
        }
        let (mut walker, mut paths) = (Walker::new(slice), Vec::new());
        let starts = slice.heads.iter().enumerate().map(|(index, head)| (Some(index), head.next)).chain([(None, 0)]);
        for (from, _) in starts.filter(|&(_, first)| leads[first]) {
            walker.walk(from, Until::Node(node, &leads), &mut paths, budget)?;
        }
        Some((paths, walker.symbols()))
    }
}

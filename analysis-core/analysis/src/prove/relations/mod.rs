//! The relations between variables that hover, hints and `--states` show.
//!
//! Each point belongs to one pack: the few variables that the code around it works on. A pack's invariants are found
//! at its cut points, and carried from there to a point. All of that is done when someone first asks.

mod contents;
mod packs;
mod simplest;

use std::sync::{Arc, OnceLock};

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::graph::{Graph, reachable};
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{Expr, FunctionId, NodeId, Point, Program, Var};
use pincer_solver::{Constraint, Monomial, Poly, Symbol, Writer, compare_monomials};
use rustc_hash::FxHashMap;

use super::cfg::{Cfg, START};
use super::checker::paths::{Until, Walker};
use super::chunks::Chunks;
use super::runs::Sampler;
use super::search::candidate::Candidate;
use super::search::equalities::Monomials;
use super::search::houdini::Houdini;
use super::search::hull;
use super::search::system::{Location, TransitionSystem};
use super::search::templates::{Templates, atoms, poly_of, read_at_end};
use super::slice::Slicer;
use super::window::{Extent, Window};
use crate::limits::LIMITS;
use crate::over::Invariants;
use crate::settings::Settings;

pub struct Relations {
    program: Arc<Program>,
    invariants: Arc<Invariants>,
    /// For one pack's cut points.
    steps: u64,
    /// For each function, its chunks and the packs of each.
    functions: Vec<OnceLock<(Chunks, Vec<OnceLock<Packs>>)>>,
}

#[derive(Default)]
struct Packs {
    packs: Vec<Pack>,
    /// For a node of the function, its pack and the node of that pack's slice.
    homes: FxHashMap<NodeId, (usize, NodeId)>,
}

struct Pack {
    slice: Cfg,
    /// The program's variables for the first of the slice's.
    vars: Vec<Var>,
    /// With the invariants, and without its paths. `None` when out of steps.
    system: OnceLock<Option<TransitionSystem>>,
    /// For each node of the slice.
    states: Vec<OnceLock<Option<Box<State>>>>,
}

struct State {
    relations: Vec<Expr>,
    /// For each of the pack's variables.
    values: Vec<IntSet>,
}

impl Relations {
    /// Works out the first packs at once, so that most questions are answered quickly. The result of a cancelled
    /// call is incomplete.
    pub fn compute(
        program: &Arc<Program>,
        invariants: &Arc<Invariants>,
        settings: &Settings,
        cancel: &Cancel,
    ) -> Relations {
        let (steps, functions) =
            (settings.effort.scale(LIMITS.prove.pack_steps), program.function_ids().map(|_| OnceLock::new()));
        let relations = Relations {
            program: program.clone(),
            invariants: invariants.clone(),
            steps,
            functions: functions.collect(),
        };
        relations.prepare(cancel);
        relations
    }

    fn prepare(&self, cancel: &Cancel) -> Option<()> {
        let mut allowance = Budget::new(LIMITS.prove.eager_pack_steps, cancel);
        for function in self.program.function_ids().filter(|&function| self.program.function(function).is_reported()) {
            let (chunks, _) = self.chunks(function);
            for nodes in (0..chunks.count()).map(|index| chunks.nodes(index)) {
                allowance.pay(nodes.len() as u64 * LIMITS.prove.steps_per_window_node)?;
                for pack in &self.packs(Point { function, node: NodeId::new(nodes.start) }).packs {
                    let mut budget = Budget::new(self.steps, cancel);
                    pack.system.get_or_init(|| find_invariants(&pack.slice, &mut budget));
                    allowance.pay(self.steps - budget.left())?;
                }
            }
        }
        Some(())
    }

    fn chunks(&self, function: FunctionId) -> &(Chunks, Vec<OnceLock<Packs>>) {
        self.functions[function.index()].get_or_init(|| {
            let chunks = Chunks::new(self.program.body(function));
            let packs = (0..chunks.count()).map(|_| OnceLock::new()).collect();
            (chunks, packs)
        })
    }

    /// Those of the point's chunk.
    fn packs(&self, point: Point) -> &Packs {
        let (chunks, packs) = self.chunks(point.function);
        let chunk = chunks.index_of(point.node);
        packs[chunk].get_or_init(|| {
            let (window, mut packs) =
                (Window::new(&self.program, &self.invariants, Extent::near(point, chunks)), Packs::default());
            for stretch in packs::stretches(&self.program, &window) {
                let own = |node| {
                    let own = window.point(node, |_| false)?.node;
                    (chunks.index_of(own) == chunk && window.node_of(&[], own) == Some(node)).then_some((own, node))
                };
                let (points, nodes): (Vec<_>, Vec<_>) = stretch.nodes.into_iter().filter_map(own).unzip();
                if points.is_empty() {
                    continue;
                }
                let ask = &mut |question| window.answer(question, &self.invariants);
                let (slice, homes) = Slicer::for_pack(&window, &nodes, (&stretch.watched, &stretch.helpers), ask);
                let index = packs.packs.len();
                packs
                    .homes
                    .extend(points.into_iter().zip(homes).filter_map(|(point, home)| Some((point, (index, home?)))));
                let vars = stretch.watched.iter().filter_map(|&var| window.program_var(START, var)).collect();
                let states = slice.nodes.iter().map(|_| OnceLock::new()).collect();
                packs.packs.push(Pack { slice, vars, system: OnceLock::new(), states });
            }
            packs
        })
    }

    /// Conditions that hold on every run through the point, the simplest first. The bounds imply none of them.
    pub fn at(&self, point: Point) -> Vec<Expr> {
        self.home(point).and_then(|home| self.state(home)).map(|state| state.relations.clone()).unwrap_or_default()
    }

    /// Holds the variable's value on every run through the point. `None` when there is nothing to say.
    pub fn value(&self, point: Point, var: Var) -> Option<IntSet> {
        let home = self.home(point)?;
        let index = home.0.vars.iter().position(|&other| other == var)?;
        Some(self.state(home)?.values[index].clone())
    }

    fn home(&self, point: Point) -> Option<(&Pack, NodeId)> {
        let Packs { packs, homes } = self.program.function(point.function).is_reported().then(|| self.packs(point))?;
        homes.get(&point.node).map(|&(pack, node)| (&packs[pack], node))
    }

    fn state<'a>(&self, (pack, node): (&'a Pack, NodeId)) -> Option<&'a State> {
        let state = pack.states[node.index()].get_or_init(|| {
            let never = Cancel::default();
            let system = pack
                .system
                .get_or_init(|| find_invariants(&pack.slice, &mut Budget::new(self.steps, &never)))
                .as_ref()?;
            let budget = &mut Budget::new(LIMITS.prove.point_steps, &never);
            let facts = budget.lend(budget.left() / 3 * 2, |budget| pack.facts_at(system, node, budget))?;
            let (values, relations) = simplest::simplest(&facts, pack.vars.len(), system.vocabulary, budget)?;
            let writer = Writer {
                var_of: |symbol: Symbol| pack.vars.get(symbol.0 as usize).copied(),
                notation: self.program.notation,
            };
            Some(Box::new(State {
                relations: relations.iter().filter_map(|it| writer.condition(it)).collect(),
                values,
            }))
        });
        state.as_deref()
    }
}

/// Cheap invariants first, so that running out of steps leaves those.
fn find_invariants(slice: &Cfg, budget: &mut Budget) -> Option<TransitionSystem> {
    let mut system = TransitionSystem::new(slice, budget)?;
    if !slice.cut_points.is_empty() {
        let mut sampler = Sampler::new(slice);
        budget.lend(budget.left() / 6, |budget| sampler.run(LIMITS.prove.pack_runs, budget)).ok()?;
        system.take_samples(&sampler);
        let mut templates = Templates::of_conditions(&system, budget);
        templates.octagons = true;
        let stage =
            |system: &mut TransitionSystem, templates: &Templates, equalities: &[Vec<Poly>], budget: &mut Budget| {
                let invariants =
                    Houdini::new(system, templates, equalities, budget).and_then(|it| it.invariants(false, budget));
                system.learn(invariants.unwrap_or_default());
            };
        stage(&mut system, &templates, &[], budget);
        let monomials = Monomials::of(&system);
        let mut equalities = monomials.equalities(&system, monomials.degree.clamp(2, 3), budget);
        equalities.iter_mut().for_each(|equalities| equalities.retain(|it| !simplest::is_product(it)));
        // The points on a polynomial curve have ever more facets, and none of them is worth showing.
        let mut general = Templates::default();
        if equalities.iter().all(Vec::is_empty) {
            let facets = budget.lend(budget.left() / 3, |budget| hull::facets(&system, budget));
            facets.iter().filter(|facet| simplest::is_plain(facet)).for_each(|facet| general.add(facet));
        }
        if !general.bounded.is_empty() || equalities.iter().any(|equalities| !equalities.is_empty()) {
            stage(&mut system, &general, &equalities, budget);
        }
    }
    system.paths = Vec::new();
    system.locations.iter_mut().for_each(|location| location.samples = Vec::new());
    Some(system)
}

impl Pack {
    fn facts_at(&self, system: &TransitionSystem, node: NodeId, budget: &mut Budget) -> Option<Vec<Constraint>> {
        let slice = &self.slice;
        if let Some(index) = slice.cut_point_at(node) {
            let known =
                slice.cut_points[index].known.iter().map(|(var, set)| Constraint::member(&Symbol(var.0).into(), set));
            return Some([Constraint::all(known).conjuncts(), &system.locations[index].case.facts].concat());
        }
        budget.pay(2 * slice.nodes.len() as u64)?;
        let predecessors = slice.reverse();
        let leads = reachable(slice.nodes.len(), [node.index()], |at| {
            let earlier = if slice.cut_point_at(NodeId::new(at)).is_some() { &[] } else { predecessors.of(at) };
            earlier.iter().map(|from| from.index())
        });
        let (paths, vocabulary) = Walker::paths(slice, Until::Node(node, &leads), budget)?;
        let system = TransitionSystem { paths, vocabulary, ..system.clone() };
        let (variables, bounds) =
            ((0..self.vars.len() as u32).map(Symbol).collect(), vec![Interval::ALL; slice.variables.len()]);
        let here = Location { variables, bounds, constant_bits: vocabulary.constant_bits, ..Location::default() };
        let mut templates = Templates { octagons: true, ..Templates::default() };
        let mut monomials: Vec<Monomial> = Vec::new();
        for path in &system.paths {
            let known = path.from.iter().flat_map(|&from| &system.locations[from].case.facts);
            for poly in atoms(path).iter().chain(known).map(poly_of).chain(path.values.iter()) {
                let Some(poly) = read_at_end(path, poly, budget).filter(|poly| here.has(poly)) else { continue };
                monomials.extend(poly.terms().iter().map(|term| term.0.clone()).filter(|it| it.len() > 1));
                templates.add(&poly);
            }
        }
        monomials.sort_by(|a, b| compare_monomials(a, b));
        monomials.dedup();
        let equalities = monomials.iter().map(|monomial| Poly::monomial(monomial)).collect();
        let mut candidate = Candidate::new(&here.variables, equalities, templates.at(&here));
        for path in &system.paths {
            for mut case in system.cases(path, &[], budget) {
                candidate.weaken_for_path(&mut case, path, budget)?;
            }
        }
        (!budget.is_empty()).then(|| candidate.constraints())
    }
}

//! Holds both approximations against every run of seeded random programs.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use pincer_core::report::{Analysis, AnnotateOptions, LabelState, Verdict};
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Inputs, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{CheckId, InputId, Point, Program, VariableKind};
use pincer_while::generate;

use crate::support::{detailed, subjects};

type Memory = BTreeMap<String, Int>;

/// What all the runs of a program do.
#[derive(Default)]
struct Truth {
    states: HashMap<Point, BTreeSet<Memory>>,
    reached: BTreeSet<CheckId>,
    failed: BTreeSet<CheckId>,
}

/// Gives the inputs of one run; where the prefix ends it takes the least value, and notes the others for later runs.
struct Explorer<'a> {
    program: &'a Program,
    truth: Truth,
    inputs: Vec<Int>,
    taken: usize,
    later: Vec<Vec<Int>>,
}

impl Host for Explorer<'_> {
    fn input(&mut self, _input: InputId, allowed: &IntSet) -> Option<Int> {
        if self.taken == self.inputs.len() {
            let values = allowed.members(4096)?.collect::<Vec<_>>();
            self.later.extend(values[1..].iter().map(|value| [&self.inputs[..], std::slice::from_ref(value)].concat()));
            self.inputs.push(values[0].clone());
        }
        self.taken += 1;
        Some(self.inputs[self.taken - 1].clone())
    }

    fn observe(&mut self, machine: &Machine) {
        let point = machine.point();
        self.truth.reached.extend(self.program.check_at(point));
        let memory = self.program.vars(point.function).filter_map(|var| {
            let variable = self.program.variable(point.function, var);
            let value = machine.value(var).filter(|_| {
                variable.kind == VariableKind::Named && self.program.scope(point.function, var).is_none()
            })?;
            Some((variable.name.to_string(), value.clone()))
        });
        self.truth.states.entry(point).or_default().insert(memory.collect());
    }
}

fn budget() -> Budget {
    Budget::new(20_000, &Cancel::default())
}

/// `None` when there are too many runs, or one is too long.
fn all_runs(program: &Program) -> Option<Truth> {
    let mut explorer =
        Explorer { program, truth: Truth::default(), inputs: Vec::new(), taken: 0, later: vec![Vec::new()] };
    for _ in 0..2000 {
        let Some(inputs) = explorer.later.pop() else { return Some(explorer.truth) };
        (explorer.inputs, explorer.taken) = (inputs, 0);
        match interpreter::run(program, 0, &mut explorer, &mut budget()) {
            Outcome::Ended | Outcome::Discarded(_) => {}
            Outcome::Failed(check) => _ = explorer.truth.failed.insert(check),
            _ => return None,
        }
    }
    None
}

fn hold_checks(analysis: &Analysis, truth: &Truth) -> Result<(), String> {
    for check in analysis.checks() {
        let is_true = match check.verdict() {
            Verdict::Proved => !truth.failed.contains(&check.id),
            Verdict::Unreachable => !truth.reached.contains(&check.id),
            Verdict::Confirmed => {
                let inputs = analysis.witness(check).unwrap().into_iter().map(|input| input.value);
                interpreter::run(analysis.program(), 0, &mut Inputs(inputs), &mut budget()) == Outcome::Failed(check.id)
            }
            _ => true,
        };
        if !is_true {
            return Err(format!("line {}: {}", analysis.lines().line(check.at.start), analysis.message(check)));
        }
    }
    for function in analysis.program().function_ids() {
        for statement in &analysis.program().source(function).statements {
            let is_called_dead =
                analysis.dead().iter().any(|region| region.span.contains(statement.span.start as usize));
            if is_called_dead && truth.states.contains_key(&Point { function, node: statement.node }) {
                return Err(format!("line {} runs, but is called dead", analysis.lines().line(statement.span.start)));
            }
        }
    }
    Ok(())
}

fn hold_over(label: &LabelState, states: &BTreeSet<Memory>) -> Result<(), String> {
    if !label.reachable && !states.is_empty() {
        return Err("is reached".to_owned());
    }
    for value in &label.values {
        if let Some(missed) =
            states.iter().filter_map(|state| state.get(&*value.name)).find(|it| !value.set.contains(it))
        {
            return Err(format!("{} = {missed} is not in {}", value.name, value.set));
        }
    }
    // Through the parser, so that the way a relation is written is tested too.
    for state in states.iter().step_by(states.len() / 6 + 1).filter(|_| !label.relations.is_empty()) {
        let setup: String = state.iter().map(|(name, value)| format!("{name} := {value}\n")).collect();
        let program = pincer_while::compile(&format!("{setup}assert {}", label.relations.join("\nassert ")));
        let outcome = interpreter::run(&program, 0, &mut Inputs(std::iter::empty()), &mut budget());
        if !program.errors.is_empty() || matches!(outcome, Outcome::Failed(_)) {
            return Err(format!("{:?} is false in {state:?}", label.relations));
        }
    }
    Ok(())
}

fn hold_under(label: &LabelState, states: &BTreeSet<Memory>) -> Result<(), String> {
    let singles =
        label.values.iter().flat_map(|value| value.occurs.iter().map(|set| vec![(value.name.clone(), set.clone())]));
    for mut sides in singles.chain(label.boxes.iter().cloned()) {
        // A variable that has no value yet on some run can be anything there.
        sides.retain(|(name, _)| states.iter().all(|state| state.contains_key(&**name)));
        let project = |state: &Memory| sides.iter().map(|(name, _)| state[&**name].clone()).collect::<Vec<_>>();
        let is_inside = |point: &Vec<Int>| point.iter().zip(&sides).all(|(value, (_, set))| set.contains(value));
        let met: BTreeSet<_> = states.iter().map(project).filter(is_inside).collect();
        let size = sides.iter().try_fold(Int::ONE, |size, (_, set)| Some(size * set.count()?));
        if size != Some(Int::from(met.len())) {
            return Err(format!("not all of {sides:?} occurs"));
        }
    }
    Ok(())
}

fn point_of(program: &Program, label: &LabelState) -> Point {
    let find = |function| {
        let labels = program.source(function).labels.iter().map(|label| (label.span, label.node));
        let statements = program.source(function).statements.iter().map(|statement| (statement.span, statement.node));
        let (_, node) = labels.chain(statements).find(|(span, _)| span.start == label.span.start)?;
        Some(Point { function, node })
    };
    program.function_ids().find_map(find).unwrap()
}

fn hold(analysis: &Analysis, truth: &Truth) -> Result<(), String> {
    hold_checks(analysis, truth)?;
    for label in analysis.states() {
        let states = truth.states.get(&point_of(analysis.program(), &label)).cloned().unwrap_or_default();
        hold_over(&label, &states)
            .and(hold_under(&label, &states))
            .map_err(|fault| format!("{}: {fault}", label.name))?;
    }
    Ok(())
}

/// Returns the share of checks that were decided.
fn hold_programs(seeds: std::ops::Range<u64>, flags: &str) -> f64 {
    let (mut tried, mut checks, mut decided) = (0, 0, 0);
    for seed in seeds.clone() {
        let text = generate::program(seed, &generate::Shape::FULL);
        let analysis = detailed(&text, flags);
        let Some(truth) = all_runs(analysis.program()) else { continue };
        if let Err(fault) = hold(&analysis, &truth) {
            panic!("seed {seed}, flags `{flags}`: {fault}\n{text}");
        }
        tried += 1;
        checks += analysis.checks().len();
        decided += analysis.checks().iter().filter(|check| check.verdict() != Verdict::Possible).count();
    }
    assert!(tried * 2 > seeds.count(), "too few programs could be run in full");
    decided as f64 / checks as f64
}

#[test]
fn the_default_settings_make_no_wrong_claim_and_decide_nearly_all() {
    assert!(hold_programs(0..150, "") > 0.97);
}

#[test]
fn the_proofs_are_right_without_the_help_of_runs() {
    hold_programs(200..300, "--under off");
}

#[test]
fn the_search_is_right_under_each_domain() {
    let lists = ["sign", "interval", "congruence", "pentagon", "octagon", "affine", "polyhedra", "interval,pentagon"];
    let more = ["constant", "parity", "interval --thresholds off --delay 0", "interval,parity --unroll 2 --delay 3"];
    for (start, domains) in (300..).step_by(15).zip(lists.into_iter().chain(more)) {
        hold_programs(start..start + 15, &format!("--domains {domains}"));
    }
}

#[test]
fn each_switch_can_be_off() {
    for (start, switch) in (500..).step_by(20).zip(["backward", "reduce", "narrowing"]) {
        hold_programs(start..start + 20, &format!("--{switch} off --domains interval,congruence,pentagon"));
    }
}

#[test]
fn every_view_of_a_report_stays_inside_its_text() {
    for seed in 600..620 {
        let text = generate::program(seed, &generate::Shape::FULL);
        let analysis = detailed(&text, if seed % 2 == 0 { "" } else { "--domains interval --under off" });
        let whole = Span::new(0, text.len());
        for offset in 0..=text.len() {
            assert!(analysis.hover(offset).is_none_or(|hover| hover.span.contains(offset) && !hover.blocks.is_empty()));
        }
        assert!(analysis.hints(whole).iter().all(|hint| text.is_char_boundary(hint.offset as usize)));
        for explanation in subjects(&analysis).map(|subject| analysis.explain(subject)) {
            assert!(explanation.steps.iter().all(|step| whole.covers(step.span)), "seed {seed}");
        }
        let annotated = analysis.annotate(&AnnotateOptions { equations: true, steps: true });
        assert_eq!(pincer_while::compile(&annotated).errors, [], "{annotated}");
    }
}

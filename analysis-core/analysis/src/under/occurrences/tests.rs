//! Occurrences against the states of every run.

use super::*;
use crate::under::tests::{Case, random_programs};

fn range(min: i64, max: i64) -> IntSet {
    IntSet::range(Some(min.into()), Some(max.into())).unwrap()
}

fn members(set: &IntSet) -> Vec<Int> {
    set.members(usize::MAX).unwrap_or_else(|| panic!("{set} is endless")).collect()
}

/// What occurs of the variable at the label `L`.
fn at_label(text: &str, name: &str) -> String {
    let case = Case::new(text);
    let occurrences = Occurrences::compute(&case.program, &case.invariants, &Settings::default(), &Cancel::default());
    let function = case.program.function_ids().find(|id| !case.program.source(*id).labels.is_empty()).unwrap();
    let point = Point { function, node: case.program.source(function).labels[0].node };
    let var = occurrences.shown.of(function).find(|var| &*case.program.variable(function, *var).name == name).unwrap();
    occurrences.occurs(point, var).iter().map(IntSet::to_string).collect::<Vec<_>>().join(" ∪ ")
}

#[test]
fn the_join_is_the_largest_box_in_the_union() {
    let sides = |x: IntSet, y: IntSet| vec![(Var(0), x), (Var(1), y)];
    let joined = boxes::join(&sides(range(1, 2), range(2, 4)), &sides(range(3, 5), range(2, 5)), false);
    assert_eq!(joined, sides(range(1, 5), range(2, 4)));
    let from = |min: i64| IntSet::range(Some(min.into()), None).unwrap();
    assert_eq!(
        boxes::join(&sides(range(1, 1), from(2)), &sides(range(2, 2), from(3)), false),
        sides(range(1, 2), from(3))
    );
}

#[test]
fn loops_give_whole_sets() {
    for (text, expected) in [
        ("x := 1; y := ?\nwhile x < y { L: x := x + 2 }", "[1, +∞) ∩ (1 + 2ℤ)"),
        ("x := 1; y := ?\nwhile x < y { x := x + 1 }\nL: skip", "[1, +∞)"),
        ("x := 0\nL: while x < 1000000000 { x := x + 4 }", "[0, 1000000000] ∩ 4ℤ"),
        ("x := 0\nwhile ? { x := x - 3 }\nL: skip", "(-∞, 0] ∩ 3ℤ"),
        ("i := 0\nwhile i < n { x := 0; while x < i { L: x := x + 1 }; i := i + 1 }", "[0, +∞)"),
        ("x := 0\nwhile ? { x := (x + 1) mod 100 }\nL: skip", "[0, 99]"),
        ("x := 6 * ? + 15 * ? + 1\nL: skip", "1 + 3ℤ"),
        ("x := ? mod 7\nL: skip", "[0, 6]"),
        ("x := ?\nif x != 0 { L: skip }", "(-∞, -1] ∪ [1, +∞)"),
        ("x := rand(2, 3) * rand(2, 3)\nL: skip", "[4, 6] ∩ 2ℤ ∪ {9}"),
        ("function f(x) { L: return x }\nf(2 * ?); f(2 * ? + 1)", "ℤ"),
        ("y := ?\nL: x := y", ""),
    ] {
        assert_eq!(at_label(text, "x"), expected, "{text}");
    }
}

#[test]
fn a_union_has_exactly_the_members_of_its_sets_and_is_shown_without_overlaps() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..3000 {
        let sets: Vec<IntSet> = (0..rng.usize(1..7))
            .filter_map(|_| {
                let [low, high] = [-9..4, -3..10].map(|range| (rng.usize(..4) > 0).then(|| rng.i64(range).into()));
                IntSet::new(low, high, rng.i64(0..4).into(), rng.i64(-4..5).into())
            })
            .collect();
        let (union, few) = (sets::union(sets.clone()), sets::few(sets.clone()));
        for value in (-30..30).map(Int::small) {
            let has = |sets: &[IntSet]| sets.iter().any(|set| set.contains(&value));
            assert_eq!(has(&union), has(&sets), "{value} in {sets:?}");
            let times = few.iter().filter(|set| set.contains(&value)).count();
            assert!(times <= usize::from(has(&sets)), "{value} in {few:?} of {sets:?}");
        }
    }
}

#[test]
fn all_that_sets_and_boxes_show_is_met_on_some_run() {
    let (settings, cancel) = (Settings::default(), Cancel::default());
    let (mut shown_values, mut real_values, mut iterated_boxes) = (0, 0, 0);
    for text in random_programs(6) {
        let case = Case::new(&text);
        let shown = Shown::new(&case.program);
        let mut truth = Lister { shown: &shown, states: FxHashMap::default(), last: Vec::new(), room: usize::MAX };
        Enumeration::run(
            &Flow::new(&case.program, &case.invariants),
            &mut truth,
            &mut Budget::new(u64::MAX / 2, &cancel),
        )
        .unwrap();
        let symbolic = Occurrences::explore(&case.program, &case.invariants, &settings, &cancel);
        let listed = Occurrences::compute(&case.program, &case.invariants, &settings, &cancel);
        let mut by_intervals = settings.clone();
        by_intervals.set("domains", "interval").unwrap();
        let is_label = |point: Point| case.program.body(point.function).statement_starts.contains(&point.node);
        let rounds = [&settings, &by_intervals].map(|it| iterate_boxes(&case.program, it, is_label).0);
        for point in case.points() {
            let (vars, states): (Vec<Var>, _) = (shown.of(point.function).collect(), truth.states.get(&point));
            let met = |sides: &[(Var, IntSet)]| -> FxHashSet<Vec<Int>> {
                let positions: Vec<usize> =
                    sides.iter().filter_map(|side| vars.iter().position(|var| *var == side.0)).collect();
                states
                    .into_iter()
                    .flatten()
                    .filter_map(|state| positions.iter().map(|at| state[*at].clone()).collect())
                    .collect()
            };
            let mut boxes = [symbolic.boxes(point), listed.boxes(point)].concat();
            for arrival in rounds.iter().flatten().filter(|arrival| arrival.point == point) {
                boxes.extend(arrival.joined.iter().flatten().chain([&arrival.sides]).cloned());
                iterated_boxes += 1;
            }
            for &var in &vars {
                let sets = symbolic.occurs(point, var);
                shown_values += sets.iter().flat_map(members).collect::<FxHashSet<_>>().len();
                real_values += met(&[(var, IntSet::ALL)]).len();
                boxes.extend(sets.into_iter().map(|set| vec![(var, set)]));
            }
            for sides in boxes {
                let inside = |state: &&Vec<Int>| state.iter().zip(&sides).all(|(value, side)| side.1.contains(value));
                let size: usize = sides.iter().map(|side| members(&side.1).len()).product();
                assert_eq!(met(&sides).iter().filter(inside).count(), size, "{sides:?} at {point:?} of\n{text}");
            }
        }
    }
    assert!(iterated_boxes > 100);
    assert!(shown_values * 3 > real_values, "{shown_values} of {real_values}");
}

//! The laws of a `Value`.

use fastrand::Rng;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, UnaryOp};

use super::{binary_ops, unary_ops};
use crate::domains::{Empty, Value};

/// An abstract value with some of its members.
pub type Sample<V> = (V, Vec<Int>);

pub fn holds<V: Value>(value: &V, member: &Int) -> bool {
    V::constant(member).leq(value) && value.to_set().contains(member)
}

/// Near 0, or near the end of a machine word, where the arithmetic changes its method.
fn random_sample<V: Value>(random: &mut Rng) -> Sample<V> {
    let far = Int::power_of_two(random.choice([31, 63, 64, 121]).unwrap());
    let centre = [-&far, far].into_iter().nth(random.usize(..12)).unwrap_or(Int::ZERO);
    let near = |random: &mut Rng| &centre + Int::small(random.i64(-9..=9));
    loop {
        let [min, max] = [(); 2].map(|()| (random.u32(..4) > 0).then(|| near(random)));
        let modulus = random.choice([0, 1, 1, 1, 2, 2, 3, 4, 6, 8]).unwrap();
        let Some(set) = IntSet::new(min, max, modulus.into(), near(random)) else { continue };
        let mut value = V::from_set(&set);
        if random.u32(..5) == 0 {
            value = value.join(&V::constant(&near(random)));
        }
        let candidates = (-12..=12).chain([-1000, -257, 128, 129, 1023]).map(|offset| &centre + Int::small(offset));
        let mut members: Vec<_> = candidates.inspect(|at| assert!(!set.contains(at) || holds(&value, at))).collect();
        members.retain(|member| holds(&value, member));
        random.shuffle(&mut members);
        members.truncate(10);
        return (value, members);
    }
}

pub fn value_laws<V: Value>() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let [a, b, c] = [(); 3].map(|()| random_sample::<V>(random));
        lattice_laws(&a, &b, &c.0);
        let near_zero =
            V::from_set(&IntSet::range(Some(random.i64(-2..=1).into()), Some(random.i64(1..=3).into())).unwrap());
        for op in unary_ops() {
            let exact = a.1.first().map_or(V::TOP, |member| V::constant(&op.apply(member)));
            check_unary(op, &a, &[c.0.clone(), near_zero.clone(), exact]);
        }
        for op in binary_ops() {
            let exact = a.1.first().zip(b.1.first()).and_then(|(x, y)| op.apply(x, y));
            check_binary(op, &a, &b, &[c.0.clone(), near_zero.clone(), exact.map_or(V::TOP, |at| V::constant(&at))]);
        }
    }
    widening_ends::<V>(random);
}

fn lattice_laws<V: Value>((a, members): &Sample<V>, (b, _): &Sample<V>, c: &V) {
    let joined = a.join(b);
    assert!(a.leq(a) && a.leq(&V::TOP) && a.join(a) == *a, "{a:?}");
    assert!(a.leq(&joined) && b.leq(&joined) && joined == b.join(a), "{a:?} ⊔ {b:?}");
    assert_eq!(joined.join(c), a.join(&b.join(c)));
    assert_eq!(a.leq(b), joined == *b, "{a:?} ⊑ {b:?}");
    assert_eq!(a.leq(c) && b.leq(c), joined.leq(c), "the join of {a:?} and {b:?} is the least");
    assert_eq!((a.meet(b), a.meet(&joined)), (b.meet(a), Ok(a.clone())));
    assert!(a.meet(b).into_iter().all(|met| met.leq(a) && met.leq(b)));
    for member in members {
        assert_eq!(holds(b, member), a.meet(b).is_ok_and(|met| holds(&met, member)), "{member} in {a:?} ⊓ {b:?}");
    }
    assert!(joined.leq(&a.widen(b, &[Int::MINUS_ONE, Int::small(5)])), "{a:?} ∇ {b:?}");
}

fn widening_ends<V: Value>(random: &mut Rng) {
    for _ in 0..20 {
        let (mut value, mut growths) = (V::constant(&Int::ZERO), 0);
        for step in 1..200 {
            let next = value
                .widen(&V::constant(&Int::small(4 * step * random.i64(-3..=3))), &[Int::small(-50), Int::small(99)]);
            growths += u32::from(next != value);
            value = next;
        }
        assert!(growths <= 8, "{value:?} took {growths} steps");
    }
}

pub fn check_unary<V: Value>(op: UnaryOp, (value, members): &Sample<V>, results: &[V]) {
    let forward = V::unary(op, value);
    assert!(members.iter().all(|x| holds(&forward, &op.apply(x))), "{op:?} {value:?} gives {forward:?}");
    for result in results {
        let shrunk = V::backward_unary(op, value, result);
        assert!(shrunk.iter().all(|shrunk| shrunk.leq(value)));
        for x in members.iter().filter(|x| holds(result, &op.apply(x))) {
            assert!(shrunk.as_ref().is_ok_and(|new| holds(new, x)), "{op:?} {value:?} = {result:?} loses {x}");
        }
    }
}

pub fn check_binary<V: Value>(op: BinaryOp, (a, xs): &Sample<V>, (b, ys): &Sample<V>, results: &[V]) {
    let forward = V::binary(op, a, b);
    let backward: Vec<Result<(V, V), Empty>> =
        results.iter().map(|result| V::backward_binary(op, a, b, result)).collect();
    assert!(backward.iter().flatten().all(|(left, right)| left.leq(a) && right.leq(b)));
    for (x, y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
        let Some(z) = op.apply(x, y).map(|z| V::constant(&z)) else { continue };
        assert!(forward.as_ref().is_ok_and(|all| z.leq(all)), "{a:?} {op:?} {b:?} gives {forward:?} for {x}, {y}");
        for (result, shrunk) in results.iter().zip(&backward).filter(|(result, _)| z.leq(result)) {
            let keeps =
                shrunk.as_ref().is_ok_and(|(left, right)| V::constant(x).leq(left) && V::constant(y).leq(right));
            assert!(keeps, "{a:?} {op:?} {b:?} = {result:?} loses {x}, {y}: {shrunk:?}");
        }
    }
}

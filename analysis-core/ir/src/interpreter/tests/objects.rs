use std::hash::BuildHasher;

use super::*;
use crate::interpreter::Inputs;

#[test]
fn bytes_behave_as_a_plain_array_does() {
    const SIZE: i64 = 200;
    for seed in 0..200 {
        let (mut random, mut script) = (fastrand::Rng::with_seed(seed), Script::new());
        let is_big_endian = random.bool();
        script.layout.is_big_endian = is_big_endian;
        let first: Vec<_> = (0..70).map(|_| random.u8(..)).collect();
        let image = Image { size: SIZE as u64, bytes: Some(first.clone()), pointers: Vec::new() };
        let objects = [script.allocate(HEAP, SIZE), script.constant(image, Storage::Static)];
        let mut model =
            [vec![None; SIZE as usize], (0..SIZE as usize).map(|at| first.get(at).copied().or(Some(0))).collect()];
        for _ in 0..12 {
            let (to, from) = (random.usize(..2), random.usize(..2));
            let length = if random.u8(..8) == 0 { SIZE } else { random.i64(4..SIZE) };
            let [at, source] = [(); 2].map(|()| random.i64(0..=SIZE - length));
            let (object, value) = (&objects[to], random.i32(..));
            let written = match random.u8(..4) {
                0 => {
                    script.store(INT, object, at, int(value));
                    (if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() }).map(Some).to_vec()
                }
                1 => {
                    script.take(Operation::Set { width: 1 }, &[object.clone(), int(at), int(value & 1), int(length)]);
                    vec![Some(value as u8 & 1); length as usize]
                }
                2 => {
                    script.take(Operation::Refill(Filling::Unwritten), &[object.clone(), int(at), int(length)]);
                    vec![None; length as usize]
                }
                _ => {
                    script.copy((object, at), (&objects[from], source), length);
                    model[from][source as usize..][..length as usize].to_vec()
                }
            };
            model[to][at as usize..][..written.len()].copy_from_slice(&written);
        }
        objects.iter().for_each(|object| (0..SIZE).for_each(|at| script.show_load(BYTE, object, at)));
        let expected: Vec<_> = model.concat().iter().map(|byte| byte.map_or("?".into(), |it| it.to_string())).collect();
        assert_eq!(printed(&script.finish(), false), expected.join(" "), "seed {seed}");
    }
}

#[test]
fn a_bit_field_is_written_apart_from_its_neighbours() {
    let field = |first_bit| Scalar::Int { ty: IntType { bits: 5, signed: true }, bytes: 4, first_bit };
    for (is_big_endian, first_byte) in [(false, "237"), (true, "?")] {
        let mut script = Script::new();
        script.layout.is_big_endian = is_big_endian;
        let object = script.allocate(HEAP, 4);
        script.store(field(5), &object, 0, int(-9));
        [0, 5].into_iter().for_each(|bit| script.show(Operation::State(Some(field(bit))), &[object.clone(), int(0)]));
        script.store(field(0), &object, 0, int(13));
        [field(0), field(5), BYTE].into_iter().for_each(|scalar| script.show_load(scalar, &object, 0));
        assert_eq!(printed(&script.finish(), false), format!("3 0 13 -9 {first_byte}"));
    }
}

#[test]
fn a_pointer_survives_a_whole_copy_and_in_an_exact_run_any_copy() {
    for pointer_bytes in [2, 4, 8] {
        let mut script = Script::new();
        script.layout.pointer_bytes = pointer_bytes;
        let (target, cells) = (script.allocate(HEAP, 8), script.allocate(STACK, 200));
        script.store(OBJECT, &cells, 61, target.clone());
        script.copy((&cells, 0), (&cells, 60), 10);
        for index in 0..pointer_bytes.into() {
            let byte = script.take(Operation::Load(BYTE), &[cells.clone(), int(61 + index)]);
            script.store(BYTE, &cells, 100 + index, byte);
            script.copy((&cells, 120 + index), (&cells, 61 + index), 1);
        }
        [1, 100, 120].into_iter().for_each(|at| script.show_load(OBJECT, &cells, at));
        let number = script.take(Operation::ToInteger, &[target, int(3)]);
        script.show(Operation::FromInteger(Part::Offset), &[number]);
        let (program, id) = (script.finish(), 1 + SITE_STRIDE);
        assert_eq!(printed(&program, false), format!("{id} ? ? ?"));
        assert_eq!(printed(&program, true), format!("{id} {id} {id} 3"));
    }
}

#[test]
fn a_number_that_is_no_address_is_not_null_either() {
    let mut script = Script::new();
    let [object, offset] =
        [Part::Object, Part::Offset].map(|part| script.take(Operation::FromInteger(part), &[int(24)]));
    script.code.step(Instr::Print(object.negated()));
    script.show(Operation::ToInteger, &[object, offset]);
    assert_eq!(printed(&script.finish(), true), "0 24");
}

#[test]
fn objects_end_when_released_or_when_their_call_returns() {
    let mut script = Script::new();
    let local = script.allocate(STACK, 4);
    let callee = script.end_function("callee", Some(local));
    let (block, target) = (script.allocate(HEAP, 12), script.local(Sort::Object));
    script.code.step(Instr::Call { target: Some(target), callee, arguments: [].into() });
    script.take(Operation::Release, std::slice::from_ref(&block));
    let next = script.allocate(HEAP, 12);
    [Expr::Var(target), block.clone(), next]
        .into_iter()
        .for_each(|it| script.show(Operation::State(None), &[it, int(0)]));
    script.show_load(BYTE, &block, 0);
    let program = script.finish();
    assert_eq!(printed(&program, false), "2 1 0 stops");

    let mut machine = Machine::new(&program, 0);
    machine.run(&mut Screen::default(), &mut budget());
    let freed = machine.object(1 + SITE_STRIDE).unwrap();
    let nodes = [freed.allocated_at, freed.released_at].map(|point| point.unwrap().node.0);
    assert_eq!((freed.state, freed.size, nodes), (ObjectState::Freed, Some(12), [0, 2]));
}

#[test]
fn a_huge_object_costs_what_is_written() {
    const HUGE: i64 = 1 << 50;
    let mut script = Script::new();
    let (old, new) = (script.allocate(HEAP, HUGE), script.allocate(HEAP, 2 * HUGE));
    script.store(INT, &old, HUGE - 4, int(7));
    script.copy((&new, 0), (&old, 0), HUGE);
    script.show_load(INT, &new, HUGE - 4);
    script.take(Operation::Set { width: 1 }, &[old.clone(), int(0), int(1), int(HUGE)]);
    script.show_load(BYTE, &old, HUGE / 2);
    script.take(Operation::Set { width: 1 }, &[old, int(1), int(2), int(HUGE - 1)]);
    assert_eq!(printed(&script.finish(), false), "7 1 Limit(Memory)");
}

#[test]
fn forks_are_equal_only_if_their_objects_are() {
    let mut script = Script::new();
    let object = script.allocate(HEAP, 4);
    let Expr::Var(value) = script.input() else { unreachable!() };
    script.store(BYTE, &object, 0, Expr::Var(value));
    script.code.step(Instr::Unset(value));
    let program = script.finish();
    let mut start = Machine::new(&program, 0);
    start.run(&mut Screen::default(), &mut budget());
    let [a, b, c] = [1, 257, 2].map(|input| {
        let mut fork = start.clone();
        assert_eq!(fork.run(&mut Inputs([Int::small(input)].into_iter()), &mut budget()), Outcome::Ended);
        fork
    });
    let hash = |machine| rustc_hash::FxBuildHasher.hash_one(machine);
    assert!(a == b && hash(&a) == hash(&b) && a != c && hash(&a) != hash(&c));
    assert_eq!(start.object(1 + SITE_STRIDE).unwrap().written_bits(0), 0);
}

/// Whether a block is lost, and whether that is in doubt, when its one pointer was in a cell before `change`.
fn loss(change: impl Fn(&mut Script, &Expr, &Expr)) -> (bool, bool) {
    let mut script = Script::new();
    let (block, cell) = (script.allocate(HEAP, 8), script.allocate(STACK, 16));
    script.store(OBJECT, &cell, 0, block.clone());
    script.store(OBJECT, &block, 0, block.clone());
    change(&mut script, &block, &cell);
    script.store(OBJECT, &cell, 0, int(0));
    let is_lost = script.take(Operation::IsLost, &[block]);
    script.check(CheckKind::MemoryLeak, is_lost.negated());
    let program = script.finish();
    let mut machine = Machine::new(&program, 0);
    assert_eq!(machine.run(&mut Screen::default(), &mut budget()), Outcome::Ended);
    (machine.failed().len() == 1, machine.doubted().len() == 1)
}

#[test]
fn a_block_is_lost_only_when_no_pointer_to_it_can_be_left() {
    let own = |script: &mut Script, block: &Expr| {
        let owner = script.local(Sort::Owner);
        script.code.step(Instr::Assign(owner, block.clone()));
        owner
    };
    assert_eq!(loss(|_, _, _| {}), (true, false));
    assert_eq!(loss(|script, _, cell| script.copy((cell, 8), (cell, 0), 8)), (false, false));
    assert_eq!(loss(|script, block, _| _ = own(script, block)), (false, false));
    let havoc = |script: &mut Script, block: &Expr, _: &Expr| {
        let owner = own(script, block);
        script.code.step(Instr::Havoc(owner));
    };
    let doubts = [
        loss(havoc),
        loss(|script, block, _| _ = script.take(Operation::ToInteger, &[block.clone(), int(0)])),
        loss(|script, _, cell| script.show_load(INT, cell, 4)),
        loss(|script, _, cell| script.store(BYTE, cell, 7, int(1))),
        loss(|script, _, cell| script.copy((cell, 8), (cell, 0), 4)),
        loss(|script, _, _| _ = script.take(Operation::Scramble([STACK].into()), &[])),
        loss(|script, _, _| _ = script.take(Operation::Scramble([HEAP].into()), &[])),
    ];
    assert_eq!(doubts, [(false, true); 7]);
}

#[test]
fn pointers_to_two_objects_may_coincide_only_at_an_edge() {
    let mut script = Script::new();
    let (a, b) = (script.allocate(HEAP, 4), script.allocate(HEAP, 4));
    let [text, tail, other] = ["ab", "b", "c"].map(|text| script.string(text));
    for (left, offset, right) in [(&a, 3, &b), (&a, 4, &b), (&a, 4, &int(0)), (&text, 1, &tail), (&text, 1, &other)] {
        script.show(Operation::MayCoincide, &[left.clone(), int(offset), int(4), right.clone(), int(0), int(4)]);
    }
    assert_eq!(printed(&script.finish(), false), "0 ? 0 ? 0");
}

#[test]
fn variadic_arguments_and_opaque_values_are_formatted() {
    let mut script = Script::new();
    let (slots, format, word) = (script.allocate(STACK, 48), script.string("%*d %s|"), script.string("word"));
    script.store(INT, &slots, 0, int(4));
    script.store(INT, &slots, 16, int(-7));
    script.store(OBJECT, &slots, 32, word);
    let print = Operation::Format { width: 1, sink: Sink::Stream, values: None };
    let arguments = [int(-1), format, int(0), slots.clone(), int(0)];
    script.show(print.clone(), &arguments);
    let opaque = script.opaque();
    script.store(INT, &slots, 16, opaque);
    script.show(print, &arguments);
    assert_eq!(printed(&script.finish(), false), "  -7 word|10 ? word|?");
}

//! Runs of programs that are built by hand.

mod checks;
mod glibc;
mod objects;

use std::sync::Arc;

use super::{Host, Machine, Outcome};
use crate::budget::{Budget, Cancel};
use crate::number::{Int, IntSet};
use crate::text::Span;
use crate::*;

const HEAP: SiteId = SiteId(1);
const STACK: SiteId = SiteId(2);
const BYTE: Scalar = Scalar::Int { ty: IntType { bits: 8, signed: false }, bytes: 1, first_bit: 0 };
const INT: Scalar = Scalar::Int { ty: IntType { bits: 32, signed: true }, bytes: 4, first_bit: 0 };
const OBJECT: Scalar = Scalar::Pointer(Part::Object);

fn int(value: impl Into<Int>) -> Expr {
    Expr::int(value)
}

fn budget() -> Budget {
    Budget::new(10_000_000, &Cancel::default())
}

/// A program whose last function is its entry.
struct Script {
    code: Builder,
    functions: Vec<Function>,
    layout: MemoryLayout,
}

impl Script {
    fn new() -> Script {
        let site = |storage| Site { name: "site".into(), storage, image: None };
        let sites = [Storage::Static, Storage::Heap, Storage::Stack].map(site).to_vec();
        let layout = MemoryLayout { sites, pointer_bytes: 8, is_big_endian: false };
        Script { code: Builder::default(), functions: Vec::new(), layout }
    }

    fn local(&mut self, sort: Sort) -> Var {
        self.code.add_local(Variable { sort, ..Variable::new("".into(), None, VariableKind::Temporary) }, None)
    }

    fn take(&mut self, operation: Operation, arguments: &[Expr]) -> Expr {
        let target = self.local(Sort::Integer);
        let intrinsic = Intrinsic { operation, target: Some(target), arguments: arguments.into(), ghost_nodes: 0 };
        self.code.step(Instr::Intrinsic(Arc::new(intrinsic)));
        Expr::Var(target)
    }

    fn show(&mut self, operation: Operation, arguments: &[Expr]) {
        let result = self.take(operation, arguments);
        self.code.step(Instr::Print(result));
    }

    fn allocate(&mut self, site: SiteId, size: i64) -> Expr {
        self.take(Operation::Allocate(site, Filling::Unwritten), &[int(size)])
    }

    fn constant(&mut self, image: Image, storage: Storage) -> Expr {
        self.layout.sites.push(Site { name: "constant".into(), storage, image: Some(Arc::new(image)) });
        int(self.layout.sites.len() - 1)
    }

    fn bytes(&mut self, bytes: &[u8]) -> Expr {
        self.constant(
            Image { size: bytes.len() as u64, bytes: Some(bytes.to_vec()), pointers: Vec::new() },
            Storage::ReadOnly,
        )
    }

    fn string(&mut self, text: &str) -> Expr {
        self.bytes(format!("{text}\0").as_bytes())
    }

    fn store(&mut self, scalar: Scalar, object: &Expr, offset: i64, value: Expr) {
        let rest = if scalar == OBJECT { vec![int(0), int(8)] } else { Vec::new() };
        self.take(Operation::Store(scalar), &[vec![object.clone(), int(offset), value], rest].concat());
    }

    fn show_load(&mut self, scalar: Scalar, object: &Expr, offset: i64) {
        self.show(Operation::Load(scalar), &[object.clone(), int(offset)]);
    }

    fn copy(&mut self, to: (&Expr, i64), from: (&Expr, i64), bytes: i64) {
        self.take(Operation::Copy, &[to.0.clone(), int(to.1), from.0.clone(), int(from.1), int(bytes)]);
    }

    fn input(&mut self) -> Expr {
        let input = Input { kind: InputKind::Read, source: "read".into(), name: None };
        let (input, target) = (self.code.add_input(input, Span::default()), self.local(Sort::Integer));
        self.code.step(Instr::Input { target, input, range: None });
        Expr::Var(target)
    }

    fn opaque(&mut self) -> Expr {
        let var = self.local(Sort::Integer);
        self.code.step(Instr::Havoc(var));
        Expr::Var(var)
    }

    fn check(&mut self, kind: CheckKind, condition: Expr) -> CheckId {
        let index = self.code.add_check(Check { kind, operand: None, limit: None, access: None }, CheckSite::default());
        self.code.step(Instr::Check(index, condition));
        CheckId { function: FunctionId::new(self.functions.len()), index }
    }

    fn end_function(&mut self, name: &str, result: Option<Expr>) -> Symbol {
        self.code.push(Op::Return(result));
        self.functions.push(std::mem::take(&mut self.code).finish(Symbol::from(name), None, Span::default()));
        Symbol::from(name)
    }

    fn unverified(mut self) -> Program {
        self.end_function("main", None);
        let entries = vec![Entry { function: FunctionId::new(self.functions.len() - 1), kind: EntryKind::Main }];
        Program { functions: self.functions, entries, memory: Arc::new(self.layout), ..Program::default() }
    }

    fn finish(self) -> Program {
        let program = self.unverified();
        assert_eq!(program.verify(), Ok(()));
        program
    }
}

/// Keeps what a run prints: each number and a space, and text as it is.
#[derive(Default)]
struct Screen {
    is_exact: bool,
    text: String,
}

impl Host for Screen {
    fn input(&mut self, _: InputId, _: &IntSet) -> Option<Int> {
        None
    }

    fn print(&mut self, value: Option<&Int>) {
        self.text += &value.map_or("? ".to_owned(), |value| format!("{value} "));
    }

    fn output(&mut self, _: u64, bytes: &[u8]) {
        self.text += &String::from_utf8_lossy(bytes);
    }

    fn is_exact(&self) -> bool {
        self.is_exact
    }
}

/// What the run prints, and how it stops unless it ends.
fn printed(program: &Program, is_exact: bool) -> String {
    let mut screen = Screen { is_exact, ..Screen::default() };
    match Machine::new(program, 0).run(&mut screen, &mut Budget::new(u64::MAX, &Cancel::default())) {
        Outcome::Ended => screen.text.trim_end_matches(' ').to_owned(),
        Outcome::Opaque(_) => screen.text + "stops",
        other => format!("{}{other:?}", screen.text),
    }
}

//! The global arrays that hold one table wherever they hold anything known: `static const int days[] = {31, 28, …}`.

use std::collections::BTreeMap;
use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::{Contents, Instr, Op, Program, Var};

use crate::limits::LIMITS;

/// No step stores to one of these arrays, and none fills it with other elements. So it has its table, or else is opaque.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ConstantTables(BTreeMap<Var, Option<Arc<[Int]>>>);

impl ConstantTables {
    pub fn new(program: &Program) -> ConstantTables {
        let mut tables = BTreeMap::new();
        let functions =
            program.function_ids().take(if program.globals.iter().any(|it| it.is_array()) { usize::MAX } else { 0 });
        for instr in functions.flat_map(|function| &program.body(function).nodes).filter_map(Op::instr) {
            let (array, table) = match instr {
                Instr::Fill(array, Contents::Table(table)) => {
                    (array, Some(table).filter(|it| it.len() <= LIMITS.prove.table_elements))
                }
                Instr::Fill(array, Contents::Zeros) | Instr::Store { array, .. } => (array, None),
                _ => continue,
            };
            if array.is_global() {
                tables.entry(*array).or_insert_with(|| table.cloned()).take_if(|known| Some(&*known) != table);
            }
        }
        tables.retain(|_, table| table.is_some());
        ConstantTables(tables)
    }

    pub fn get(&self, array: Var) -> Option<&Arc<[Int]>> {
        self.0.get(&array)?.as_ref()
    }
}

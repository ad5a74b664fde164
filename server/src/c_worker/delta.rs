//! Leaves out of a reply the functions that an edit has only moved. Each side keeps those of the last programs.

use std::sync::Arc;

use pincer_ir::{Function, Program};
use serde::{Deserialize, Serialize};

/// For each function, how far it has moved, or `None` if the reply holds it.
#[derive(Default, Serialize, Deserialize)]
pub struct Delta(Vec<Option<i32>>);

/// Of the last program without errors, and of the last one with them. The two have few functions in common.
#[derive(Default)]
pub struct LastFunctions([Vec<Function>; 2]);

impl LastFunctions {
    fn like(&mut self, program: &Program) -> &mut Vec<Function> {
        &mut self.0[usize::from(!program.errors.is_empty())]
    }

    /// In the worker.
    pub fn take_out(&mut self, program: &mut Program) -> Delta {
        let old = std::mem::replace(self.like(program), program.functions.clone());
        let distance = |(index, new): (usize, &Function)| {
            new.distance_from(old.get(index).filter(|old| Arc::ptr_eq(&old.body, &new.body))?)
        };
        let distances: Vec<_> = program.functions.iter().enumerate().map(distance).collect();
        let mut is_sent = distances.iter().map(Option::is_none);
        program.functions.retain(|_| is_sent.next() == Some(true));
        Delta(distances)
    }

    /// In its parent. `None` if the two do not agree.
    pub fn put_back(&mut self, program: &mut Program, Delta(distances): &Delta) -> Option<()> {
        let (mut sent, last) = (std::mem::take(&mut program.functions).into_iter(), self.like(program));
        let function = |(index, distance): (usize, &Option<i32>)| match distance {
            Some(by) => Some(last.get(index)?.moved(*by)),
            None => sent.next(),
        };
        program.functions = distances.iter().enumerate().map(function).collect::<Option<_>>()?;
        last.clone_from(&program.functions);
        Some(())
    }
}

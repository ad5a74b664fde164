//! The hashes of syntax that has positions. They leave out where it stands, so a function that only moves keeps its own.

use std::hash::{DefaultHasher, Hash, Hasher};

use pincer_ir::text::Span;

use super::{Body, Case, Loop, Object, Record, Site};

fn length(span: &Span) -> usize {
    span.range().len()
}

impl Hash for Site {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Site { span, token, is_written } = self;
        (length(span) as u32, length(token) as u32, token.start.wrapping_sub(span.start), is_written).hash(state);
    }
}

impl Hash for Object {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Object { name, ty, debug_type, span, scope, is_const, is_volatile } = self;
        (name, ty, debug_type.is_some(), length(span), scope.is_some(), is_const, is_volatile).hash(state);
    }
}

impl Hash for Body {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Body { header, span, locals, parameters, statement, labels } = self;
        (header, length(span), locals, parameters, statement, labels).hash(state);
    }
}

impl Hash for Loop {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Loop { init, condition, step, body, tests_first, header } = self;
        (init, condition, step, body, tests_first, length(header)).hash(state);
    }
}

impl Hash for Case {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Case { low, high, span } = self;
        (low, high, length(span)).hash(state);
    }
}

/// Thousands of expressions share a record, so its fields are hashed once.
impl Hash for Record {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Record { fields, is_union, cells, bytes, fits_cells, has_arrays, has_pointers, digest } = self;
        state.write_u64(*digest.get_or_init(|| {
            let mut hasher = DefaultHasher::new();
            (fields, is_union, cells, bytes, fits_cells, has_arrays, has_pointers).hash(&mut hasher);
            hasher.finish()
        }));
    }
}

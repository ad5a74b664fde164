//! What goes wrong in a run that fails a check of memory: `` `strcpy` writes 9 bytes to `name`, which has 8``.

use pincer_ir::interpreter::{Machine, ObjectView};
use pincer_ir::number::Int;
use pincer_ir::{Access, CheckId, CheckKind, ObjectState, Op, Operation, Storage};

use crate::report::Narrator;
use crate::report::words::{amount, number};

/// How far a string is searched for its final 0.
const SEARCHED_BYTES: u64 = 1 << 16;

/// The words for one access.
struct Use<'a> {
    access: Option<&'a Access>,
    /// The library's function, or else the operation.
    actor: String,
    /// The pointer as it is written.
    pointer: Option<String>,
}

impl Use<'_> {
    fn is_call(&self) -> bool {
        self.access.is_some_and(|access| access.function.is_some())
    }

    fn is_write(&self) -> bool {
        self.access.is_some_and(|access| access.is_write)
    }

    fn verb(&self) -> &'static str {
        if self.is_write() { "writes to" } else { "reads" }
    }
}

impl Narrator<'_> {
    /// For a run that stands at its failing check.
    pub(in crate::report) fn memory_failure(&self, check: CheckId, machine: &Machine) -> Option<String> {
        let (kind, used) = (self.program.check(check).kind, self.use_at(check));
        let object =
            self.checked_object(machine.point()).and_then(|it| machine.object(machine.evaluate(it)?.to_i64()?));
        let extent = used.access.and_then(|it| {
            Some([machine.evaluate(&it.offset)?, machine.evaluate(&it.size)?, machine.evaluate(&it.bytes)?])
        });
        let (actor, verb) = (&used.actor, used.verb());
        Some(match (kind, object) {
            (CheckKind::OutOfBounds, Some(object)) => {
                let (name, extent) = (self.name_of(&object), extent?);
                unterminated(&used, &object, &name, &extent).unwrap_or_else(|| overrun(&used, &name, &extent))
            }
            (CheckKind::UseAfterFree, Some(object)) => match &used.pointer {
                Some(pointer) => format!("{actor} {verb} freed memory: {pointer} was {}", self.release(&object)),
                None => format!("{actor} {verb} {}, which was {}", self.name_of(&object), self.release(&object)),
            },
            (CheckKind::UseAfterScope, Some(object)) => {
                format!("{actor} {verb} {}, whose scope has ended", self.name_of(&object))
            }
            (CheckKind::InvalidFree, Some(object)) => {
                self.invalid_free(&used, &object, extent.map(|[offset, ..]| offset))
            }
            (CheckKind::UninitialisedRead, Some(object)) if used.is_call() => {
                format!("{actor} reads a part of {} that was never written", self.name_of(&object))
            }
            (CheckKind::MemoryLeak, Some(object)) => {
                let size = object.size.map(|size| format!(" ({})", amount(&size.into(), "byte"))).unwrap_or_default();
                match used.pointer.as_ref().filter(|_| !used.is_call()) {
                    Some(pointer) => {
                        format!("{} leaks{size}: {pointer} was the last pointer to it", self.name_of(&object))
                    }
                    None => format!("{} leaks{size}: the last pointer to it is lost", self.name_of(&object)),
                }
            }
            _ => self.blind_memory_failure(check, None)?,
        })
    }

    /// What can be said without the run's objects. `extent` is the offset, the size and the bytes of the access.
    pub(in crate::report) fn blind_memory_failure(&self, check: CheckId, extent: Option<&[Int; 3]>) -> Option<String> {
        let used = self.use_at(check);
        let (actor, verb) = (&used.actor, used.verb());
        Some(match (self.program.check(check).kind, &used.pointer) {
            (CheckKind::NullDereference, Some(pointer)) if used.is_call() => {
                format!("{actor} gets {pointer}, which is null")
            }
            (CheckKind::NullDereference, None) if used.is_call() => format!("{actor} gets a null pointer"),
            (CheckKind::NullDereference, Some(pointer)) if actor.replacen('*', "", 1) != *pointer => {
                format!("{actor} dereferences {pointer}, which is null")
            }
            (CheckKind::NullDereference, _) => format!("{actor} dereferences a null pointer"),
            (CheckKind::OutOfBounds, _) => match extent {
                Some(extent) => overrun(&used, "its object", extent),
                None => format!("{actor} {} outside its object", if used.is_write() { "writes" } else { "reads" }),
            },
            // A function that Pincer does not see is only likely to use its argument.
            (CheckKind::UseAfterFree, _) if used.is_call() && self.follows_unknown_call(check) => {
                format!("{actor} is given a pointer to freed memory")
            }
            (CheckKind::UseAfterFree, _) => format!("{actor} {verb} freed memory"),
            (CheckKind::UninitialisedRead, _) if !used.is_call() => format!("{actor} is read before it has a value"),
            _ => return None,
        })
    }

    fn follows_unknown_call(&self, check: CheckId) -> bool {
        let Some(name) = self.program.check(check).access.as_ref().and_then(|it| it.function.as_ref()) else {
            return false;
        };
        let mut intrinsics = self.program.body(check.function).nodes.iter().filter_map(Op::intrinsic);
        intrinsics.any(|it| matches!(&it.operation, Operation::Announce(call) if call.name.as_ref() == Some(name)))
    }

    fn use_at(&self, check: CheckId) -> Use<'_> {
        let (access, site) = (self.program.check(check).access.as_deref(), self.program.written_check_site(check));
        let function = access.and_then(|access| access.function.as_ref());
        let actor = function.map_or_else(|| self.quote(check.function, site.span), |name| format!("`{name}`"));
        let pointer = site.operand.filter(|span| !span.is_empty() && *span != site.span);
        Use { access, actor, pointer: pointer.map(|span| self.quote(check.function, span)) }
    }

    /// Completes "it was …".
    fn release(&self, object: &ObjectView) -> String {
        format!("{}{}", self.manner_of_release(object), self.place(object.released_at))
    }

    pub(in crate::report) fn manner_of_release(&self, object: &ObjectView) -> &'static str {
        let text = object
            .released_at
            .map_or("", |it| self.program.written_span(it).of(self.program.written_text(it.function)));
        match self.program.memory.sites.get(object.site.index()).map(|site| site.storage) {
            Some(Storage::Stream(_)) => "closed",
            _ if text.contains("realloc") && !text.contains("free") => "moved by `realloc`",
            _ => "freed",
        }
    }

    fn invalid_free(&self, used: &Use, object: &ObjectView, offset: Option<Int>) -> String {
        let (actor, name) = (&used.actor, self.name_of(object));
        let storage = self.program.memory.sites.get(object.site.index()).map(|site| site.storage);
        match offset.filter(|offset| !offset.is_zero()) {
            _ if object.state == ObjectState::Freed => {
                format!("double free: {} was already {}", used.pointer.as_ref().unwrap_or(&name), self.release(object))
            }
            _ if storage != Some(Storage::Heap) => {
                format!("{actor} gets a pointer to {name}, which is not on the heap")
            }
            Some(offset) => format!("{actor} gets a pointer to byte {} of {name}, not to its start", number(&offset)),
            None => format!("{actor} gets a pointer that is not the start of {name}"),
        }
    }
}

fn overrun(used: &Use, name: &str, [offset, size, bytes]: &[Int; 3]) -> String {
    let (actor, verb) = (&used.actor, if used.is_write() { "writes" } else { "reads" });
    // After a member, the bytes of the access say nothing of the object's elements.
    let is_element = !used.is_call()
        && !actor.contains('.')
        && !actor.contains("->")
        && *bytes > Int::ZERO
        && [offset, size].iter().all(|it| it.mod_floor(bytes).is_zero());
    if is_element {
        let [index, length] = [offset, size].map(|it| number(&it.div_floor(bytes)));
        return format!("{actor} {verb} element {index} of {name}, which has {length}");
    }
    let (bytes, way) = (amount(bytes, "byte"), if used.is_write() { "to" } else { "from" });
    match offset.is_zero() {
        true => format!("{actor} {verb} {bytes} {way} {name}, which has {}", number(size)),
        false => {
            format!("{actor} {verb} {bytes} at offset {} of {name}, which has {}", number(offset), amount(size, "byte"))
        }
    }
}

/// A function that reads a string checks one character more than the object holds, if it finds no 0.
fn unterminated(used: &Use, object: &ObjectView, name: &str, [offset, size, bytes]: &[Int; 3]) -> Option<String> {
    let function = used.access?.function.as_deref().filter(|_| !used.is_write())?;
    let reads_strings = ["str", "print", "puts", "ato", "scan", "open"].iter().any(|part| function.contains(part));
    let (start, end) = (offset.to_usize()? as u64, size.to_usize()? as u64);
    let lacks_zero = start < end
        && end - start <= SEARCHED_BYTES
        && offset + bytes == size + Int::ONE
        && (start..end).all(|at| object.byte(at).is_some_and(|byte| byte != 0));
    (reads_strings && lacks_zero).then(|| {
        format!(r"{} reads past the end of {name}, which has {} and no final '\0'", used.actor, amount(size, "byte"))
    })
}

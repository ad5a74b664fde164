//! Chooses the files to link, as a linker takes members from an archive: a file is taken only because it holds the one
//! definition of a symbol that is needed. In any doubt the symbol stays unknown.
//!
//! With `main.c` calling `f` and `g`, `f` in `a.c`, and `g` in both `b.c` and `c.c`, the one member is `a.c`.

use super::symbols::Symbols;

/// Each file is analysed with all of its members, so these bound the cost of one file.
pub const MAX_MEMBERS: usize = 32;
const MAX_SIZE: usize = 20_000;

#[derive(Default)]
pub struct Plan {
    /// Indexes into the other files, the nearest first.
    pub members: Vec<usize>,
    /// For each member, whether it is itself analysed as a library, and not from `main`.
    pub are_libraries: Vec<bool>,
    /// Some file was left out for its size alone.
    pub is_cut: bool,
}

/// The files that one file leads to. It is the first of them.
#[derive(Clone)]
struct Closure {
    files: Vec<usize>,
    is_resolved: bool,
    is_cut: bool,
}

impl Plan {
    pub fn new(own: &Symbols, others: &[&Symbols]) -> Plan {
        if !own.wants_others() {
            return Plan::default();
        }
        let project = Project([others, &[own]].concat());
        let own = others.len();
        let whole = project.only_program();
        let is_part = |file: usize| whole.as_ref().is_some_and(|whole| project.is_part(file, whole));
        let Closure { mut files, is_cut, .. } =
            whole.clone().filter(|_| is_part(own)).unwrap_or_else(|| project.closure(own));
        // Code that runs unasked is allowed for only as long as the calls of other files are unknown.
        if project.outsiders(&files).any(|it| it.runs_unasked && !it.has_main) {
            return Plan::default();
        }
        files.retain(|&file| file != own);
        let are_libraries = files.iter().map(|&file| !project.0[file].has_main && !is_part(file)).collect();
        Plan { members: files, are_libraries, is_cut }
    }
}

struct Project<'a>(Vec<&'a Symbols>);

impl Project<'_> {
    /// The whole program, if nothing else can use its files.
    fn only_program(&self) -> Option<Closure> {
        let main = only((0..self.0.len()).filter(|&file| self.0[file].has_main))?;
        let whole = self.0.iter().all(|it| it.is_linkable).then(|| self.closure(main))?;
        let is_only = whole.is_resolved && self.outsiders(&whole.files).next().is_none();
        is_only.then_some(whole)
    }

    /// A file that offers a function which nobody calls is taken for a library.
    fn is_part(&self, own: usize, whole: &Closure) -> bool {
        let is_used = |name: &String| whole.files.iter().any(|&file| self.0[file].undefined.contains(name));
        whole.files.contains(&own) && self.0[own].offered.iter().all(is_used)
    }

    /// The other files that name something which these define.
    fn outsiders(&self, files: &[usize]) -> impl Iterator<Item = &Symbols> {
        let is_defined = move |name: &String| files.iter().any(|&file| self.0[file].defined.contains(name));
        let others = (0..self.0.len()).filter(move |file| !files.contains(file)).map(|file| self.0[file]);
        others.filter(move |other| other.undefined.iter().any(is_defined))
    }

    /// Of two members that cannot be in one program, neither is taken.
    fn closure(&self, root: usize) -> Closure {
        let mut barred = Vec::new();
        loop {
            let closure = self.closure_without(root, &barred);
            let symbols: Vec<_> = closure.files.iter().map(|&file| self.0[file]).collect();
            match first_clash(&symbols) {
                None => return closure,
                Some((_, 0)) => return Closure { files: vec![root], is_resolved: false, is_cut: false },
                Some((earlier, later)) => barred.extend([closure.files[earlier], closure.files[later]]),
            }
        }
    }

    fn closure_without(&self, root: usize, barred: &[usize]) -> Closure {
        let (mut closure, mut size, mut next) = (Closure { files: vec![root], is_resolved: true, is_cut: false }, 0, 0);
        while let Some(&file) = closure.files.get(next) {
            for name in &self.0[file].needed {
                if closure.files.iter().any(|&it| self.0[it].defined.contains(name)) {
                    continue;
                }
                let definer = self.definer(name, root).filter(|it| !barred.contains(it));
                let fitting =
                    definer.filter(|&it| closure.files.len() <= MAX_MEMBERS && size + self.0[it].size <= MAX_SIZE);
                closure.is_resolved &= fitting.is_some();
                closure.is_cut |= definer != fitting;
                size += fitting.map_or(0, |it| self.0[it].size);
                closure.files.extend(fitting);
            }
            next += 1;
        }
        closure
    }

    /// A file with a `main` is a program of its own: it is never taken, and it is no rival within another program.
    fn definer(&self, name: &str, root: usize) -> Option<usize> {
        let rivals = (0..self.0.len()).filter(|&it| it == root || !(self.0[it].has_main && self.0[root].has_main));
        let file = only(rivals.filter(|&it| self.0[it].defined.contains(name) || self.0[it].doubtful.contains(name)))?;
        let symbols = self.0[file];
        let is_sure = symbols.defined.contains(name) && !symbols.has_main;
        (is_sure && symbols.is_linkable && symbols.dialect == self.0[root].dialect).then_some(file)
    }
}

fn only(mut items: impl Iterator<Item = usize>) -> Option<usize> {
    items.next().filter(|_| items.next().is_none())
}

/// The positions of two files that cannot be linked, or twice that of one which cannot be linked at all.
pub(super) fn first_clash(files: &[&Symbols]) -> Option<(usize, usize)> {
    let mut pairs = (0..files.len()).flat_map(|later| (0..=later).map(move |earlier| (earlier, later)));
    pairs.find(|&(one, other)| if one == other { !files[one].is_linkable } else { !fit(files[one], files[other]) })
}

fn fit(one: &Symbols, other: &Symbols) -> bool {
    one.dialect == other.dialect
        && one.defined.is_disjoint(&other.defined)
        && one.variables.iter().all(|(name, shape)| other.variables.get(name).is_none_or(|it| it.fits(shape)))
}

//! Which ghost variables each site has, and where they are kept.
//!
//! What has escaped may be changed by any unknown code, so only the function that makes it keeps ghost variables for
//! it. So does a function whose objects no other touches. All other sites have globals, which cross calls as any do.

use std::rc::Rc;

use pincer_ir::text::Span;
use pincer_ir::{Scalar, SiteId, Storage, Var, Variable, VariableKind};

use crate::ast::{File, FunctionIndex, Object, ObjectId, Type};
use crate::effects::{self, Effects};
use crate::lower::layout::{FLAG, cells};
use crate::lower::pointer::NATURAL;
use crate::points_to::{OUTSIDE, Origin, Region, Residence, Site};

/// Every call pays for the globals that its callee names. Past this many, further sites have none.
const MAX_GLOBALS: usize = 300;
const MAX_REGIONS: usize = 32;

pub struct Plan {
    pub storage: Storage,
    pub identity: Identity,
    pub keeper: Keeper,
    /// A pointer may lead to an object that was freed or has ended.
    pub can_die: bool,
    /// No step marks where its objects end, so no proof may take one that can die for live.
    pub has_unmarked_end: bool,
    /// Its objects may change between any two steps.
    pub is_shared: bool,
    pub globals: Option<Rc<Ghosts>>,
}

/// How the object that ghost variables stand for is told from the others of its site.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Identity {
    /// All have the site's own number.
    Fixed,
    /// The points-to sets lead to no other.
    Current,
    /// By `Ghosts::newest`.
    Recent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keeper {
    Nobody,
    Function(FunctionIndex),
    Program,
}

pub struct Ghosts {
    pub newest: Option<Var>,
    pub is_dead: Option<Var>,
    pub some_older_is_dead: Option<Var>,
    /// For the first of the site's regions.
    pub regions: Vec<RegionGhosts>,
    /// All that a write or a `free` may change.
    pub changeable: Vec<Var>,
}

#[derive(Clone, Copy)]
pub struct RegionGhosts {
    /// The first of its cells, which are arrays if it has several elements. An unwritten pointer counts as null.
    pub value: Option<Var>,
    /// All its bytes before this offset have been written. `None` if they all are from the start.
    pub written: Option<Var>,
    pub older_are_written: Option<Var>,
    /// The index of its first 0, or one past its end if it has none.
    pub length: Option<Var>,
}

/// `allocate` adds globals with a scope, and gives the first.
pub fn plans(
    file: &File,
    effects: &Effects,
    mut allocate: impl FnMut(Vec<Variable>, Option<Span>) -> Var,
) -> Vec<Plan> {
    let mut count = 0;
    let plan = |(index, site): (usize, &Site)| {
        let mut plan = Plan::new(file, effects, SiteId::new(index), site);
        if plan.keeper == Keeper::Program && count > MAX_GLOBALS {
            plan.keeper = owner(site.origin).map_or(Keeper::Nobody, Keeper::Function);
        }
        if plan.keeper == Keeper::Program {
            let counted = |cells: Vec<Variable>, scope| {
                count += cells.len();
                allocate(cells, scope)
            };
            plan.globals = Some(Rc::new(Ghosts::new(file, site, &plan, counted)));
        }
        plan
    };
    effects.points_to().sites.iter().enumerate().map(plan).collect()
}

fn owner(origin: Origin) -> Option<FunctionIndex> {
    match origin {
        Origin::Variable((function, _)) => function,
        Origin::Heap { function, .. } | Origin::Alloca { function, .. } => Some(function),
        _ => None,
    }
}

impl Plan {
    fn new(file: &File, effects: &Effects, id: SiteId, site: &Site) -> Plan {
        let (owner, bit) = (owner(site.origin), effects.site_bit(id));
        let recurses = owner.is_some_and(|function| effects.recursive.contains(function));
        let may_dangle = site.may_dangle || recurses && site.is_held_in_memory;
        let (storage, identity, can_die) = match site.origin {
            Origin::Unknown => (Storage::Static, Identity::Recent, id == OUTSIDE),
            Origin::Heap { .. } => (Storage::Heap, Identity::Recent, site.is_freed || site.is_escaped),
            Origin::Alloca { .. } | Origin::Temporary => (Storage::Stack, Identity::Recent, may_dangle),
            Origin::Variable((Some(_), _)) if may_dangle || recurses => (Storage::Stack, Identity::Recent, may_dangle),
            Origin::Variable((Some(_), _)) if site.is_escaped => (Storage::Stack, Identity::Current, false),
            Origin::Variable((Some(_), _)) => (Storage::ReusedStack, Identity::Fixed, false),
            Origin::Function(_) => (Storage::Function, Identity::Fixed, false),
            Origin::Stream(descriptor @ Some(_)) => (Storage::Stream(descriptor), Identity::Fixed, false),
            Origin::Stream(None) => (Storage::Stream(None), Identity::Recent, false),
            Origin::Arguments | Origin::Argument | Origin::Environment => (Storage::Library, Identity::Recent, false),
            Origin::Library(_) | Origin::Table(_) => (Storage::Library, Identity::Fixed, false),
            origin if effects::is_constant(file, origin) => (Storage::ReadOnly, Identity::Fixed, false),
            _ => (Storage::Static, Identity::Fixed, false),
        };
        let is_shared = effects.shared.contains(bit)
            || effects.shares_locals && site.is_escaped && storage != Storage::ReadOnly
            || site.origin == Origin::Library(crate::library::LibraryVariable::Errno);
        let keeper = match (site.origin, owner) {
            (Origin::Variable(variable), _) if effects.residence(variable) != Residence::Memory => Keeper::Nobody,
            _ if is_shared => Keeper::Nobody,
            (Origin::Variable(_), None) => Keeper::Program,
            (_, None) => Keeper::Nobody,
            (_, Some(function)) if site.is_escaped || recurses && storage != Storage::Heap => {
                Keeper::Function(function)
            }
            _ if storage == Storage::Heap || may_dangle || effects.visited.contains(bit) => Keeper::Program,
            (_, Some(function)) => Keeper::Function(function),
        };
        let is_literal = storage == Storage::Stack && declared(file, site.origin).is_some_and(|it| it.name.is_empty());
        let has_unmarked_end =
            can_die && (is_literal || matches!(site.origin, Origin::Alloca { .. } | Origin::Temporary));
        Plan { storage, identity, keeper, can_die, has_unmarked_end, is_shared, globals: None }
    }
}

impl Ghosts {
    pub fn new(
        file: &File,
        site: &Site,
        plan: &Plan,
        mut allocate: impl FnMut(Vec<Variable>, Option<Span>) -> Var,
    ) -> Ghosts {
        let (object, name) = (declared(file, site.origin), crate::lower::sites::name(file, site));
        let scope = match owner(site.origin).and_then(|owner| file.functions[owner].body()) {
            // No place of the main file sees it.
            Some(body) if body.is_linked() => Some(Default::default()),
            body => object.and_then(|it| it.scope).or(body.map(|body| body.span)),
        };
        let has_older = plan.identity == Identity::Recent && plan.keeper == Keeper::Program;
        let mut changeable = Vec::new();
        let mut add = |cells: Vec<Variable>, is_changeable: bool| {
            let count = cells.len();
            let first = allocate(cells, scope);
            changeable
                .extend((0..count).filter(|_| is_changeable).map(|cell| crate::lower::layout::offset(first, cell)));
            first
        };
        let ghost = |what: &str, of: &str, ty| {
            vec![Variable::new(format!("{what}({of})").into(), Some(ty), VariableKind::Ghost)]
        };
        let is_on_heap = plan.storage == Storage::Heap;
        let newest = (plan.identity == Identity::Recent).then(|| add(ghost("newest", &name, NATURAL), false));
        let is_dead = plan.can_die.then(|| add(ghost("freed", &name, FLAG), is_on_heap));
        let some_older_is_dead =
            (plan.can_die && has_older).then(|| add(ghost("older_freed", &name, FLAG), is_on_heap));
        let region = |region: &Region| {
            let path = object.and_then(|it| path_to(&it.ty, region, file).map(|path| format!("{}{path}", it.name)));
            let own = path.clone().unwrap_or_else(|| {
                if region.first == 0 { name.to_string() } else { format!("{name}+{}", region.first) }
            });
            let is_named = path.is_some() && object.is_some_and(|it| !it.name.is_empty());
            let may_be_unwritten = site.may_be_unwritten && region.scalar.is_some();
            RegionGhosts {
                value: value_cells(region, &own, is_named).map(|cells| add(cells, true)),
                written: may_be_unwritten.then(|| add(ghost("written", &own, NATURAL), site.may_lose_contents)),
                older_are_written: (may_be_unwritten && has_older && region.step == 0)
                    .then(|| add(ghost("older_written", &own, FLAG), site.may_lose_contents)),
                length: region.is_text.then(|| add(ghost("strlen", &own, NATURAL), true)),
            }
        };
        let regions = site.regions.iter().take(MAX_REGIONS).map(region).collect();
        Ghosts { newest, is_dead, some_older_is_dead, regions, changeable }
    }
}

fn declared(file: &File, origin: Origin) -> Option<&Object> {
    match origin {
        Origin::Variable((_, ObjectId::Static(index))) => Some(&file.statics[index].object),
        Origin::Variable((function, ObjectId::Local(index))) => Some(&file.functions[function?].body()?.locals[index]),
        _ => None,
    }
}

fn value_cells(region: &Region, name: &str, is_named: bool) -> Option<Vec<Variable>> {
    let mut all = match region.scalar? {
        Scalar::Int { ty, .. } => cells(&Type::Int(ty), name),
        Scalar::Pointer(_) => cells(&Type::Pointer(None), name),
        Scalar::Float(_) => return None,
    };
    for cell in &mut all {
        // No run gives it a value, so it keeps nothing from being lost.
        cell.sort = if cell.sort == pincer_ir::Sort::Owner { pincer_ir::Sort::Object } else { cell.sort };
        match (region.step, is_named) {
            (0, true) => {}
            (0, false) => cell.kind = VariableKind::Ghost,
            (_, true) => cell.kind = VariableKind::Array { length: None },
            (_, false) => (cell.kind, cell.name) = (VariableKind::Array { length: None }, "".into()),
        }
    }
    Some(all)
}

/// The fields and indexes that lead to a region in an object of this type, if it has the declared type there.
fn path_to(mut ty: &Type, region: &Region, file: &File) -> Option<String> {
    let (mut path, mut rest) = (String::new(), u64::try_from(region.first).ok()?);
    loop {
        match ty {
            Type::Array(array) => {
                let stride = array.stride.or(ty.innermost_stride()).filter(|stride| *stride > 0)?;
                match (region.step, &array.element) {
                    (0, _) => path += &format!("[{}]", rest / stride),
                    (_, Type::Record(_)) => path += "[]",
                    _ => {}
                }
                (ty, rest) = (&array.element, rest % stride);
            }
            Type::Record(record) if !record.is_union => {
                let field = record
                    .fields
                    .iter()
                    .rfind(|field| field.position.byte <= rest)
                    .filter(|it| it.position.bit.is_none())?;
                path += &if field.name.is_empty() { String::new() } else { format!(".{}", field.name) };
                (ty, rest) = (&field.ty, rest - field.position.byte);
            }
            _ => {
                return (rest == 0 && region.scalar.is_some() && file.scalar(ty, Default::default()) == region.scalar)
                    .then_some(path);
            }
        }
    }
}

//! Turns a file into constraints. What is opaque gives an unknown pointer, and the pointers that it is given escape.

use pincer_ir::SiteId;
use rustc_hash::FxHashMap;

use super::calls::Call;
use super::lifetimes::{self, Holder, Scopes};
use super::solver::{Event, NULL, Node, Solver, Use};
use super::{Offsets, Origin, PointsTo, Premises, Residence, Shift, Site, Variable};
use super::{offsets_in, regions};
use crate::ast::{
    Expr, ExprId, ExprKind, FunctionIndex, Init, Object, ObjectId, Position, Stmt, StmtKind, Syntax, Type,
};

pub(super) struct Constraints<'a, 'p> {
    pub premises: &'p Premises<'a, 'p>,
    pub solver: Solver,
    pub sites: Vec<Site<'a>>,
    pub calls: Vec<Call<'a>>,
    pub function: Option<FunctionIndex>,
    pub null: Node,
    by_origin: FxHashMap<Origin, SiteId>,
    pub values: FxHashMap<ExprId, Node>,
    /// The pointers that are kept in cells of their own, in the order of their first use.
    variables: FxHashMap<Variable, Node>,
    pub holders: Vec<(Holder, Node)>,
    results: Vec<Option<Node>>,
    scopes: Vec<Scopes>,
    pub block: usize,
    locals: Vec<(Variable, Node)>,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// A pointer in cells of its own.
    Variable(Node),
    /// With whether it is in memory, and not a struct in cells.
    At(Node, bool),
    /// Numbers in cells.
    Numbers,
}

impl<'a> PointsTo<'a> {
    pub fn new(premises: &Premises<'a, '_>) -> PointsTo<'a> {
        let file = premises.file;
        let mut solver = Solver::new(file.pointer_bytes);
        let (calls, by_origin, values, variables, holders, scopes, locals) = Default::default();
        let (null, results) = (solver.constant(NULL, Offsets::ZERO), vec![None; file.functions.len()]);
        let sites = [Origin::Unknown; 2].map(|origin| Site::new(origin, None)).into();
        let mut all = Constraints {
            premises,
            solver,
            sites,
            calls,
            function: None,
            null,
            by_origin,
            values,
            variables,
            holders,
            results,
            scopes,
            block: 0,
            locals,
        };
        for (index, it) in file.statics.iter().enumerate() {
            let place = all.object((None, ObjectId::Static(index)));
            match &it.init {
                Some(init) => all.initialise(place, &it.object.ty, init),
                None => all.expose(place),
            }
        }
        (0..file.functions.len()).for_each(|index| all.function_body(index));
        all.function = None;
        all.add_entries();
        all.finish()
    }
}

impl Site<'_> {
    fn new(origin: Origin, size: Option<u64>) -> Self {
        let (text, is_escaped, is_written, is_freed, regions) = Default::default();
        let (may_be_unwritten, may_lose_contents, may_dangle, is_held_in_memory) = Default::default();
        Site {
            origin,
            size,
            text,
            is_escaped,
            is_written,
            is_freed,
            may_be_unwritten,
            may_lose_contents,
            may_dangle,
            is_held_in_memory,
            regions,
        }
    }
}

impl<'a> Constraints<'a, '_> {
    fn add_entries(&mut self) {
        let premises = self.premises;
        premises.main.into_iter().for_each(|main| self.call_main(main));
        premises.callbacks.iter().for_each(|&function| self.call_from_outside(function));
        self.expose_statics(premises.exported);
        self.solve();
        let is_callback = |(site, object): (&Site, &super::solver::Object)| {
            object.is_escaped
                && matches!(site.origin, Origin::Function(it) if premises.file.functions[it].body().is_some())
        };
        // Such an entry starts with any value in what may change.
        let has_other_entries = premises.callbacks.iter().any(|&it| premises.file.functions[it].body().is_some());
        if has_other_entries || premises.is_wild || self.sites.iter().zip(&self.solver.objects).any(is_callback) {
            self.expose_statics(premises.mutable);
        }
        let mut escaped = 0;
        while self.solve() || premises.is_wild && escaped < self.sites.len() {
            let fresh = std::mem::replace(&mut escaped, self.sites.len())..self.sites.len();
            fresh.filter(|_| premises.is_wild).for_each(|site| self.solver.escape(SiteId::new(site)));
        }
    }

    fn expose_statics(&mut self, statics: &[usize]) {
        for &index in statics {
            let place = self.object((None, ObjectId::Static(index)));
            self.expose(place);
        }
    }

    /// Tells whether there was anything to do.
    fn solve(&mut self) -> bool {
        self.solver.solve();
        let had_events = !self.solver.events.is_empty();
        while let Some(event) = self.solver.events.pop() {
            match event {
                Event::Call(call, site) => self.resolve(call, site),
                Event::Escaped(site) => {
                    if let Origin::Function(function) = self.sites[site.index()].origin {
                        self.call_from_outside(function);
                    }
                }
            }
            self.solver.solve();
        }
        had_events
    }

    fn finish(mut self) -> PointsTo<'a> {
        let residence = self.premises.residence;
        let (temporaries, standard_input) =
            (self.site(Origin::Temporary, None), self.site(Origin::Stream(Some(0)), Some(0)));
        let in_cells = |origin| match origin {
            Origin::Variable(variable) => residence(variable) != Residence::Memory,
            _ => matches!(origin, Origin::Result(_)),
        };
        for (site, object) in self.sites.iter_mut().zip(&self.solver.objects) {
            (site.is_escaped, site.is_written, site.is_freed) = (object.is_escaped, object.is_written, object.is_freed);
            if !in_cells(site.origin) {
                site.regions = regions::regions(object.cells.iter().map(|&(shape, _)| shape), site.size);
            }
        }
        for &((function, id), node) in &self.locals {
            let holder = match (function, id) {
                (Some(function), ObjectId::Local(local)) => {
                    Holder::Local(function, self.scopes[function].blocks[local])
                }
                _ => Holder::Static,
            };
            self.holders.push((holder, node));
        }
        lifetimes::find_dangling(&mut self.sites, &self.solver, &self.scopes, &self.holders, in_cells);
        lifetimes::spread_unwritten(&mut self.sites, &self.solver);
        self.sites[temporaries.index()].may_be_unwritten = true;
        let Constraints { sites, scopes, solver, by_origin, values, variables, .. } = self;
        PointsTo {
            sites,
            scopes,
            temporaries,
            standard_input,
            solver,
            by_origin,
            values,
            variables,
            stored: Default::default(),
        }
    }

    pub fn site(&mut self, origin: Origin, size: Option<u64>) -> SiteId {
        if let Some(&site) = self.by_origin.get(&origin) {
            return site;
        }
        let site = self.solver.site();
        self.sites.extend((site.index() == self.sites.len()).then(|| Site::new(origin, size)));
        *self.by_origin.entry(origin).or_insert(site)
    }

    /// A pointer to the start of the objects of that origin.
    pub fn start_of(&mut self, origin: Origin, size: Option<u64>) -> Node {
        let site = self.site(origin, size);
        self.solver.constant(site, Offsets::ZERO)
    }

    fn declared(&self, variable: Variable) -> &'a Object {
        let file = self.premises.file;
        match (variable.0.and_then(|function| file.functions[function].body()), variable.1) {
            (Some(body), ObjectId::Local(index)) => &body.locals[index],
            (_, ObjectId::Static(index) | ObjectId::Local(index)) => &file.statics[index].object,
        }
    }

    pub fn object(&mut self, variable: Variable) -> Place {
        let (ty, residence) = (&self.declared(variable).ty, (self.premises.residence)(variable));
        match residence {
            Residence::Nowhere => Place::At(Solver::UNKNOWN, false),
            Residence::StandardStream(descriptor) => {
                Place::Variable(self.start_of(Origin::Stream(Some(descriptor)), Some(0)))
            }
            Residence::Cells if !ty.has_pointers() => Place::Numbers,
            Residence::Cells if ty.is_pointer() => {
                Place::Variable(*self.variables.entry(variable).or_insert_with(|| {
                    let node = self.solver.node();
                    self.locals.push((variable, node));
                    node
                }))
            }
            _ => Place::At(
                self.start_of(Origin::Variable(variable), self.premises.file.bytes(ty)),
                residence == Residence::Memory,
            ),
        }
    }

    /// Where a function leaves a pointer or a struct.
    pub fn result(&mut self, function: FunctionIndex) -> Place {
        let ty = &self.premises.file.functions[function].result;
        match ty {
            Type::Pointer(_) => Place::Variable(*self.results[function].get_or_insert_with(|| {
                let node = self.solver.node();
                self.holders.push((Holder::Result(function), node));
                node
            })),
            Type::Record(record) => Place::At(self.start_of(Origin::Result(function), record.bytes), false),
            _ => Place::Numbers,
        }
    }

    /// Lets unknown code read and write it.
    pub fn expose(&mut self, place: Place) {
        match place {
            Place::Variable(node) => self.solver.exchange(node),
            Place::At(address, _) => self.solver.require(address, Use::Escape),
            Place::Numbers => {}
        }
    }

    /// Lets unknown code have the pointers in a value.
    pub fn release(&mut self, value: Option<Node>, ty: &Type) {
        if matches!(ty, Type::Pointer(_) | Type::Record(_) | Type::Array(_)) {
            self.write(Place::At(Solver::UNKNOWN, false), ty, Position::default(), value, ty);
        }
    }

    fn function_body(&mut self, index: FunctionIndex) {
        let body = self.premises.file.functions[index].body();
        let blocks = vec![0; body.map_or(0, |body| body.locals.len())];
        self.scopes.push(Scopes { parents: vec![0], has_marks: vec![false], blocks });
        (self.function, self.block) = (Some(index), 0);
        match body.map(|body| &body.statement) {
            Some(Stmt { kind: StmtKind::Block(statements), .. }) => statements.iter().for_each(|it| self.stmt(it)),
            statement => statement.into_iter().for_each(|it| self.stmt(it)),
        }
    }

    pub fn scoped<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, Some(scopes)) = (self.block, self.scopes.last_mut()) else { return walk(self) };
        self.block = scopes.parents.len();
        scopes.parents.push(outer);
        scopes.has_marks.push(false);
        let result = walk(self);
        if let Some(scopes) = self.scopes.last_mut() {
            scopes.has_marks[outer] |= scopes.has_marks[self.block];
        }
        self.block = outer;
        result
    }

    pub fn declare(&mut self, local: usize) -> Place {
        let Some(function) = self.function else { return Place::At(Solver::UNKNOWN, false) };
        self.scopes[function].blocks[local] = self.block;
        self.object((self.function, ObjectId::Local(local)))
    }

    pub fn children(&mut self, syntax: Syntax<'a>) {
        syntax.for_each_child(&mut |child| match child {
            Syntax::Stmt(stmt) => self.stmt(stmt),
            Syntax::Expr(expr) => _ = self.value(expr),
        });
    }

    pub fn stmt(&mut self, stmt: &'a Stmt) {
        match (&stmt.kind, self.function) {
            (StmtKind::Declare(declarations), _) => {
                for declaration in declarations {
                    declaration.lengths.iter().for_each(|length| _ = self.value(length));
                    let variable = (self.function, ObjectId::Local(declaration.local));
                    let place = self.declare(declaration.local);
                    if let Some(init) = &declaration.init {
                        self.initialise(place, &self.declared(variable).ty, init);
                    }
                    if let (Place::At(_, true), Some(&site)) = (place, self.by_origin.get(&Origin::Variable(variable)))
                    {
                        self.sites[site.index()].may_be_unwritten |= declaration.init.is_none();
                    }
                    if let Some(cleanup) = declaration.cleanup {
                        let pointer = self.start_of(Origin::Function(cleanup), Some(0));
                        [place, Place::At(pointer, false)].into_iter().for_each(|it| self.expose(it));
                    }
                }
            }
            (StmtKind::Return(Some(expr)), Some(function)) => {
                let (value, place) = (self.value(expr), self.result(function));
                self.write(place, &self.premises.file.functions[function].result, Position::default(), value, &expr.ty);
            }
            (StmtKind::Assembly(operands, _), _) => self.lose(operands),
            (StmtKind::Block(_) | StmtKind::Loop(_) | StmtKind::If(..) | StmtKind::Switch(..), _) => {
                self.scoped(|this| this.children(Syntax::Stmt(stmt)))
            }
            (StmtKind::Marked(..), Some(function)) => {
                self.scopes[function].has_marks[self.block] = true;
                self.children(Syntax::Stmt(stmt));
            }
            _ => self.children(Syntax::Stmt(stmt)),
        }
    }

    pub fn initialise(&mut self, place: Place, ty: &Type, init: &'a Init) {
        let is_placed = !init.is_opaque && init.items.iter().all(|item| item.position.is_some());
        match place {
            _ if !is_placed => {
                self.lose(init.items.iter().map(|item| &item.value));
                return self.write(place, ty, Position::default(), Some(Solver::UNKNOWN), ty);
            }
            Place::Variable(node) if init.items.is_empty() => self.solver.flow(self.null, node),
            _ => {}
        }
        for item in &init.items {
            let (position, is_number) =
                (item.position.unwrap_or_default(), item.ty.scalar(None, false).is_some() && !item.ty.is_pointer());
            let is_constant =
                matches!(item.value.without_casts().kind, ExprKind::Const(..) | ExprKind::Real(_) | ExprKind::Text(_));
            if is_constant && (is_number || matches!(item.ty, Type::Array(_))) {
                continue;
            }
            let value = self.value(&item.value);
            let part = match place {
                Place::At(address, is_in_memory) => {
                    let Offsets { outer, member } = offsets_in(ty, position.byte, self.premises.file.pointer_bytes);
                    let inner = member
                        .into_iter()
                        .flat_map(|it| [Shift::Enter { length: it.length, is_last: false }, Shift::Within(it.inner)]);
                    let shifts = [Shift::Within(outer)].into_iter().chain(inner);
                    Place::At(shifts.fold(address, |node, shift| self.solver.shifted(node, shift)), is_in_memory)
                }
                _ => place,
            };
            self.write(part, &item.ty, position, value, &item.value.ty);
        }
    }

    /// Evaluates operands whose pointers go where nothing follows them.
    pub fn lose(&mut self, operands: impl IntoIterator<Item = &'a Expr>) {
        for operand in operands {
            let value = self.value(operand);
            self.release(value, &operand.ty);
        }
    }
}

//! Writes the IR as text: expressions in the program's own language for reports, and whole programs for debugging.

use std::fmt;

use crate::graph::Graph;
use crate::text::Lines;
use crate::{
    BinaryOp, Contents, Expr, FloatOp, FunctionId, Instr, IntType, Notation, Op, Operation, Point, Program, Scalar,
    SiteId, UnaryOp, Var,
};

const ATOM: u8 = 10;

impl Program {
    /// In While notation, an expression over named variables parses back to the same meaning.
    pub fn show(&self, function: FunctionId, expr: &Expr) -> String {
        self.show_with(function, expr, &[])
    }

    /// The same, with these names for some variables.
    pub fn show_with(&self, function: FunctionId, expr: &Expr, names: &[(Var, String)]) -> String {
        let printer = Printer { program: self, function, numbers_variables: false, names };
        match expr {
            // `j = 2*i` reads as a fact about `j`; `2*i = j` does not.
            Expr::Binary(BinaryOp::Eq, left, right)
                if matches!((&**left, &**right), (Expr::Binary(..), Expr::Var(_))) =>
            {
                printer.print(&Expr::Binary(BinaryOp::Eq, right.clone(), left.clone()), 0)
            }
            _ => printer.print(expr, 0),
        }
    }
}

/// One line for each node, with the line of the text that it stems from. `x.2` is local 2, and `g@0` is global 0.
/// `~` marks a ghost node.
impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let lines = Lines::new(&self.text);
        for function in self.function_ids() {
            let (printer, body) =
                (Printer { program: self, function, numbers_variables: true, names: &[] }, self.body(function));
            if function.index() == 0 {
                self.global_vars().try_for_each(|var| writeln!(out, "global {}", printer.declaration(var)))?;
                for (index, site) in self.memory.sites.iter().enumerate().skip(1) {
                    let size = site.image.as_ref().map_or(String::new(), |image| format!(", {} bytes", image.size));
                    writeln!(out, "site {}: {}{size}", printer.site(SiteId::new(index)), words(&site.storage))?;
                }
            }
            let entry = self.entries.iter().find(|entry| entry.function == function);
            let entry = entry.map_or(String::new(), |entry| format!(", {:?} entry", entry.kind));
            let file = self.function(function).file.and_then(|file| self.path(file));
            let file = file.map_or(String::new(), |path| format!(", in {path}"));
            let parameters = printer.names(&body.parameters);
            writeln!(out, "function {}({parameters}){entry}{file}", self.function(function).name)?;
            (0..body.locals.len())
                .try_for_each(|local| writeln!(out, "  local {}", printer.declaration(Var::new(local))))?;
            for node in body.node_ids() {
                let mark = if body.is_ghost(node) { "  ~ " } else { "" };
                let step = format!("  {:>3}  {mark}{}", node.0, printer.op(Point { function, node }));
                match self.span(Point { function, node }) {
                    span if span.is_empty() => writeln!(out, "{step}")?,
                    span => writeln!(out, "{step:<60} line {}", lines.line(span.start))?,
                }
            }
        }
        Ok(())
    }
}

struct Printer<'a> {
    program: &'a Program,
    function: FunctionId,
    /// Tells apart the variables of one name.
    numbers_variables: bool,
    names: &'a [(Var, String)],
}

impl Printer<'_> {
    fn name(&self, var: Var) -> String {
        if let Some((_, name)) = self.names.iter().find(|(named, _)| *named == var) {
            return name.clone();
        }
        match (&*self.program.variable(self.function, var).name, var.is_global()) {
            (name, true) if self.numbers_variables || name.is_empty() => format!("{name}@{}", var.index()),
            ("", _) => format!("tmp{}", var.index()),
            (name, _) if self.numbers_variables => format!("{name}.{}", var.index()),
            (name, _) => name.to_owned(),
        }
    }

    fn names(&self, vars: &[Var]) -> String {
        vars.iter().map(|&var| self.name(var)).collect::<Vec<_>>().join(", ")
    }

    fn declaration(&self, var: Var) -> String {
        let variable = self.program.variable(self.function, var);
        let ty = variable.ty.map_or("integer".to_owned(), type_name);
        format!("{}: {ty}{}", self.name(var), if variable.is_array() { "[]" } else { "" })
    }

    fn op(&self, point: Point) -> String {
        match self.program.op(point) {
            Op::Step(instr, next) if next.0 == point.node.0 + 1 => self.instr(instr),
            Op::Step(instr, next) => format!("{}; goto {}", self.instr(instr), next.0),
            Op::Branch { condition, yes, no } => {
                format!("if {} goto {} else {}", self.print(condition, 0), yes.0, no.0)
            }
            Op::Return(Some(value)) => format!("return {}", self.print(value, 0)),
            Op::Return(None) => "return".to_owned(),
            Op::Halt => "halt".to_owned(),
        }
    }

    fn instr(&self, instr: &Instr) -> String {
        let (body, show) = (self.program.body(self.function), |expr: &Expr| self.print(expr, 0));
        let value = match instr {
            Instr::Skip => "skip".to_owned(),
            Instr::Assign(_, value) => show(value),
            Instr::Input { range: Some(range), .. } => format!("input from {} to {}", show(&range.0), show(&range.1)),
            Instr::Input { range: None, .. } => "input".to_owned(),
            Instr::Initialise(var, _) => format!("input {} if unset", self.name(*var)),
            Instr::Unset(_) => "unset".to_owned(),
            Instr::Havoc(_) | Instr::Fill(_, Contents::Opaque) => "opaque".to_owned(),
            Instr::Clobber(id) => format!("clobber {}", self.names(&body.clobbers[*id])),
            Instr::Barrier => "barrier".to_owned(),
            Instr::Assume(condition) => format!("assume {}", show(condition)),
            Instr::Check(check, condition) => format!("check {}: {}", body.checks[*check].kind.name(), show(condition)),
            Instr::Print(value) => format!("print {}", show(value)),
            Instr::Fill(_, Contents::Zeros) => "zeros".to_owned(),
            Instr::Fill(_, Contents::Table(table)) => format!("{table:?}"),
            Instr::Load { array, index, .. } => format!("{}[{}]", self.name(*array), show(index)),
            Instr::Store { array, index, value } => {
                return format!("{}[{}] := {}", self.name(*array), show(index), show(value));
            }
            Instr::Intrinsic(intrinsic) => {
                let arguments: Vec<_> = intrinsic.arguments.iter().map(show).collect();
                format!("{}({})", self.operation(&intrinsic.operation), arguments.join(", "))
            }
            Instr::Call { callee, arguments, .. } => {
                format!("{callee}({})", arguments.iter().map(show).collect::<Vec<_>>().join(", "))
            }
        };
        instr.target().map_or_else(|| value.clone(), |target| format!("{} := {value}", self.name(target)))
    }

    fn site(&self, site: SiteId) -> String {
        let name = self.program.memory.sites.get(site.index()).map_or("", |site| &site.name);
        format!("{name}#{}", site.0)
    }

    fn operation(&self, operation: &Operation) -> String {
        let list = |items: Vec<String>| items.join(", ");
        match operation {
            Operation::Allocate(site, filling) => format!("allocate<{}, {}>", self.site(*site), words(filling)),
            Operation::Scramble(sites) => {
                format!("scramble<{}>", list(sites.iter().map(|&it| self.site(it)).collect()))
            }
            Operation::State(None) => "state".to_owned(),
            Operation::State(Some(scalar)) => format!("state<{}>", scalar_name(scalar)),
            Operation::Load(scalar) => format!("load<{}>", scalar_name(scalar)),
            Operation::Store(Scalar::Pointer(_)) => "store<pointer>".to_owned(),
            Operation::Store(scalar) => format!("store<{}>", scalar_name(scalar)),
            Operation::Format { width, sink, values } => {
                let values = values.as_ref().map_or("...".to_owned(), |it| list(it.iter().map(scalar_name).collect()));
                format!("format<width: {width}, {}, [{values}]>", words(sink))
            }
            Operation::Float(ty, FloatOp::Literal(text) | FloatOp::Math(text)) => format!("{}<{text}>", words(ty)),
            Operation::Float(ty, FloatOp::Binary(op)) => format!("{}<{}>", words(ty), words(op)),
            Operation::Float(ty, FloatOp::ToInt(int)) => format!("{}<to<{}>>", words(ty), type_name(*int)),
            Operation::Float(ty, op) => format!("{}<{}>", words(ty), words(op)),
            Operation::Bits(ty, op) => format!("{}<{}>", words(op), type_name(*ty)),
            _ => words(operation),
        }
    }

    /// Brackets the result unless it binds at least as tightly as `tightness`.
    fn print(&self, expr: &Expr, tightness: u8) -> String {
        let (text, own) = match expr {
            Expr::Const(value) => (value.to_string(), if value.is_negative() { ATOM - 1 } else { ATOM }),
            Expr::Var(var) => (self.name(*var), ATOM),
            Expr::Unary(op, operand) => {
                let operand = self.print(operand, ATOM);
                let text = match op {
                    UnaryOp::Neg => format!("-{operand}"),
                    UnaryOp::Not => format!("!{operand}"),
                    UnaryOp::Wrap(ty) => format!("({}){operand}", type_name(*ty)),
                    UnaryOp::Fits(ty) => return format!("({operand} fits {})", type_name(*ty)),
                };
                (text, ATOM - 1)
            }
            Expr::Binary(op, left, right) => {
                let (symbol, own) = self.operator(*op);
                // Comparisons do not chain, and few readers know how bit operations bind.
                let (left_needs, right_needs) = if (3..=5).contains(&own) { (6, 6) } else { (own, own + 1) };
                let is_coefficient = *op == BinaryOp::Mul && matches!(**left, Expr::Const(_) | Expr::Var(_));
                let gap = if is_coefficient { "" } else { " " };
                (format!("{}{gap}{symbol}{gap}{}", self.print(left, left_needs), self.print(right, right_needs)), own)
            }
        };
        if own < tightness { format!("({text})") } else { text }
    }

    fn operator(&self, op: BinaryOp) -> (&'static str, u8) {
        let spelled = |in_while, in_c| if self.program.notation == Notation::C { in_c } else { in_while };
        match op {
            BinaryOp::Or => (spelled("or", "||"), 1),
            BinaryOp::And => (spelled("and", "&&"), 2),
            BinaryOp::Eq => (spelled("=", "=="), 3),
            BinaryOp::Ne => ("!=", 3),
            BinaryOp::Lt => ("<", 3),
            BinaryOp::Le => ("<=", 3),
            BinaryOp::Gt => (">", 3),
            BinaryOp::Ge => (">=", 3),
            BinaryOp::BitAnd => ("&", 3),
            BinaryOp::BitOr => ("|", 3),
            BinaryOp::BitXor => ("^", 3),
            BinaryOp::Shl => ("<<", 5),
            BinaryOp::Shr => (">>", 5),
            BinaryOp::Add => ("+", 6),
            BinaryOp::Sub => ("-", 6),
            BinaryOp::Mul => ("*", 7),
            BinaryOp::DivFloor => (spelled("/", "div"), 7),
            BinaryOp::DivTrunc => ("/", 7),
            BinaryOp::ModFloor => ("mod", 7),
            BinaryOp::RemTrunc => ("%", 7),
        }
    }
}

/// `string-length<width: 1>` for `StringLength { width: 1 }`.
fn words(value: &impl fmt::Debug) -> String {
    let mut text = String::new();
    for letter in
        format!("{value:?}").replace(" { ", "<").replace(" }", ">").replace('(', "<").replace(')', ">").chars()
    {
        if letter.is_ascii_uppercase() && text.ends_with(|last: char| last.is_ascii_lowercase()) {
            text.push('-');
        }
        text.push(letter.to_ascii_lowercase());
    }
    text
}

fn scalar_name(scalar: &Scalar) -> String {
    match *scalar {
        Scalar::Int { ty, .. } if *scalar == Scalar::int(ty) => type_name(ty),
        Scalar::Int { ty, bytes, first_bit } => format!("{} from bit {first_bit} of {bytes} bytes", type_name(ty)),
        Scalar::Float(ty) => words(&ty),
        Scalar::Pointer(part) => words(&part),
    }
}

fn type_name(ty: IntType) -> String {
    format!("{}int{}_t", if ty.signed { "" } else { "u" }, ty.bits)
}

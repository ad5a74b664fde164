//! Writes IR expressions in the program's own language.

use pincer_ir::{BinaryOp, Expr, FunctionId, IntType, Notation, Program, UnaryOp};

const ATOM: u8 = 10;

/// In While notation, an expression over named variables parses back to the same meaning.
pub(super) fn show(program: &Program, function: FunctionId, expr: &Expr) -> String {
    let printer = Printer { program, function };
    match expr {
        // `j = 2*i` reads as a fact about `j`; `2*i = j` does not.
        Expr::Binary(BinaryOp::Eq, left, right) if matches!((&**left, &**right), (Expr::Binary(..), Expr::Var(_))) => {
            printer.print(&Expr::Binary(BinaryOp::Eq, right.clone(), left.clone()), 0)
        }
        _ => printer.print(expr, 0),
    }
}

/// The condition that holds exactly when `condition` does not.
pub(super) fn negate(condition: &Expr) -> Expr {
    let simple = match condition {
        Expr::Unary(UnaryOp::Not, operand) => Some((**operand).clone()),
        Expr::Binary(op, left, right) => op.negated().map(|op| Expr::Binary(op, left.clone(), right.clone())),
        _ => None,
    };
    simple.unwrap_or_else(|| Expr::unary(UnaryOp::Not, condition.clone()))
}

struct Printer<'a> {
    program: &'a Program,
    function: FunctionId,
}

impl Printer<'_> {
    /// Brackets the result unless it binds at least as tightly as `tightness`.
    fn print(&self, expr: &Expr, tightness: u8) -> String {
        let (text, own) = match expr {
            Expr::Const(value) => (value.to_string(), if value.is_negative() { ATOM - 1 } else { ATOM }),
            Expr::Var(var) => match &*self.program.variable(self.function, *var).name {
                "" => (format!("tmp{}", var.0), ATOM),
                name => (name.to_owned(), ATOM),
            },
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

fn type_name(ty: IntType) -> String {
    format!("{}int{}_t", if ty.signed { "" } else { "u" }, ty.bits)
}

//! The steps that only a run can take exactly: those on memory, floating point and text.
//!
//! To an over-approximation an intrinsic gives its target any value. The *ghost nodes* after it then say what proofs
//! may know, in plain steps on ghost variables, and a run jumps over them. So after `x := load(p)` may come the ghost
//! node `x := cell`, and no analysis of numbers need know of memory.
//!
//! No intrinsic fails: checks come before it. A run stops as opaque at one that leaves a live object all the same, or
//! that needs an opaque address or length. Other opaque or unwritten operands give an opaque result.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{BinaryOp, Expr, IntType, NodeId, SiteId, Var};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Intrinsic {
    pub operation: Operation,
    pub target: Option<Var>,
    pub arguments: Box<[Expr]>,
    /// How many of the nodes after this one are ghost nodes. They all lead to the first node after them.
    pub ghost_nodes: u32,
}

impl Intrinsic {
    /// Where a run goes on, when this is the step from `node` to `next`.
    #[inline]
    pub fn resumes_at(&self, node: NodeId, next: NodeId) -> NodeId {
        if self.ghost_nodes == 0 { next } else { NodeId(node.0 + 1 + self.ghost_nodes) }
    }
}

/// Each lists its arguments. An *address* is two of them, an object and an offset. A `width` is the bytes of one
/// character, and lengths beside it count characters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operation {
    /// Does nothing but carry ghost nodes.
    Model,
    /// `size`. Gives the next object of the site.
    Allocate(SiteId, Filling),
    /// `object`. Frees it or ends its scope. Does nothing to null.
    Release,
    /// `address`. Gives an `ObjectState`, of a scalar that is about to be read there, if any. Null is `Live`, and so is
    /// a scalar outside its object.
    State(Option<Scalar>),
    /// `object`. Gives 1 for a live heap object, else 0.
    IsOnHeap,
    /// `object`, which may be unset or opaque. Gives 1 only if that is a live heap object to which no chain of pointers
    /// leads from an `Owner` variable or from an object off the heap. In any doubt it gives 0.
    IsLost,
    /// `address`.
    Load(Scalar),
    /// `address, value`. A pointer's value is its three integers, whatever the `Part`.
    Store(Scalar),
    /// `to address, from address, bytes`. The two may overlap. Unwritten bytes and whole pointers stay so.
    Copy,
    /// `address, character, length`.
    Set { width: u8 },
    /// `address, bytes`.
    Refill(Filling),
    /// Makes all objects of the sites opaque, but for an exact run. See `Unportable`.
    Scramble(Arc<[SiteId]>),
    /// `address, most`. Gives the characters before the first 0 or the object's end, and at most `most`.
    StringLength { width: u8 },
    /// `address, address, most`. Gives the difference of the first characters that differ, or 0.
    Compare { width: u8, stops_at_zero: bool, ignores_case: bool },
    /// `address, length`, and then what is sought. Gives an index, or -1.
    Search { width: u8, sought: Sought },
    /// `address, base`. As `strtol` or `strtod` reads the string, which saturates.
    Parse(Parsed),
    /// `address, value`. Writes the value in decimal, without a final 0.
    Decimal,
    /// The arguments of the sink, the `address` of a format of `printf`, and values of the listed types. Without a list,
    /// the `address` of variadic arguments. Gives the length of the whole text.
    Format { width: u8, sink: Sink, values: Option<Arc<[Scalar]>> },
    /// `address` of a string, `address` of a format of `sscanf`, and the `address` of each target. Gives its result.
    Scan,
    /// The first four arguments of `Scan`. Gives how many bytes that would write to the target at this position.
    ScannedBytes(u32),
    /// `stream, address, bytes`. A stream is an object, or for a descriptor its negated number.
    Write,
    /// `stream, byte`.
    Put,
    /// The arguments of the channel, `address, most`. Lets the host write real text there, and gives its length, or -1
    /// at its end. Gives -2 if the host has none, as in any witness: then inputs make up the text.
    Supply(Channel, Extent),
    /// The arguments of the channel, and of the piece. Tells the host of text that inputs have made up. It changes
    /// nothing.
    Typed(Channel, Piece),
    /// The operands, which are bit patterns where they are floating point.
    Float(FloatType, FloatOp),
    /// `value`.
    Bits(IntType, BitOp),
    /// Two pointers, of three integers each. Gives 0 if they are to one object, or one is null, or their addresses surely
    /// differ. Otherwise a machine may find them equal, and it is an `Unportable` 0.
    MayCoincide,
    /// `address`. Gives it as a number. It is `Unportable` unless the object is null.
    ToInteger,
    /// `number`. Undoes `ToInteger`. It is `Unportable` unless the number is 0.
    FromInteger(Part),
    /// `value`. It depends on the compiler or on something outside. Only an *exact run*, as that of `pincer run`, gets
    /// it: to all others it is opaque.
    Unportable,
    /// `value`. Gives it, as one of several results that the language allows. So the run may be a witness, but trying
    /// every input no longer tries every run.
    Unspecified,
    /// `flag`. While the last one was not 0, a failure is real, but is no witness.
    Excuse,
    /// The `object` of each pointer argument. Does nothing, but says that the next `Barrier` is a call of unknown code.
    Announce(UnknownCall),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct UnknownCall {
    /// `None` for a call through a pointer.
    pub name: Option<Arc<str>>,
    /// For each pointer, whether its type suggests that the callee neither changes nor keeps what it leads to.
    pub only_reads: Vec<bool>,
}

impl Operation {
    /// Whether it takes so many arguments.
    pub fn takes(&self, count: usize) -> bool {
        let of_channel = |channel| if channel == Channel::Environment { 2 } else { 1 };
        let of_value = |scalar: &Scalar| if matches!(scalar, Scalar::Pointer(_)) { 3 } else { 1 };
        let expected = match self {
            Operation::Model | Operation::Scramble(_) | Operation::Float(_, FloatOp::Literal(_)) => 0,
            Operation::Float(_, FloatOp::Math(_)) => return count <= 3,
            Operation::Float(_, FloatOp::Binary(_)) => 2,
            Operation::Allocate(..) | Operation::Release | Operation::IsOnHeap | Operation::IsLost => 1,
            Operation::Float(..) | Operation::Bits(..) | Operation::FromInteger(_) => 1,
            Operation::Unportable | Operation::Unspecified | Operation::Excuse => 1,
            Operation::Announce(call) => call.only_reads.len(),
            Operation::State(_) | Operation::Load(_) | Operation::Put | Operation::ToInteger => 2,
            Operation::Store(scalar) => 2 + of_value(scalar),
            Operation::Refill(_) | Operation::StringLength { .. } | Operation::Parse(_) | Operation::Decimal => 3,
            Operation::Set { .. } | Operation::Write | Operation::ScannedBytes(_) => 4,
            Operation::Search { sought: Sought::First | Sought::Last, .. } => 4,
            Operation::Copy | Operation::Compare { .. } => 5,
            Operation::Search { .. } | Operation::MayCoincide => 6,
            Operation::Scan => return count >= 4 && count.is_multiple_of(2),
            Operation::Format { sink, values, .. } => {
                let of_sink = match sink {
                    Sink::Nowhere => 0,
                    Sink::Stream => 1,
                    Sink::Memory => 3,
                };
                of_sink + 2 + values.as_ref().map_or(2, |values| values.iter().map(of_value).sum())
            }
            Operation::Supply(channel, _) => of_channel(*channel) + 3,
            Operation::Typed(channel, Piece::Text | Piece::Word) => of_channel(*channel) + 3,
            Operation::Typed(channel, Piece::Name) => of_channel(*channel) + 2,
            Operation::Typed(channel, Piece::Byte | Piece::Number { .. }) => of_channel(*channel) + 1,
        };
        count == expected
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Filling {
    Unwritten,
    Zeros,
    Opaque,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectState {
    Live = 0,
    Freed = 1,
    OutOfScope = 2,
    /// Live, but some bit of the scalar was never written.
    Unwritten = 3,
}

/// A value in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    /// It is the bits from `first_bit` up of an unsigned integer of `bytes` bytes. A store keeps the other bits.
    Int {
        ty: IntType,
        bytes: u8,
        first_bit: u8,
    },
    Float(FloatType),
    /// Bytes that are all 0 are null.
    Pointer(Part),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Part {
    Object,
    Offset,
    Size,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sought {
    /// `character`: the first, as `memchr` finds it.
    First,
    /// `character`: the last.
    Last,
    /// `address, length`: the first character that is among those.
    Among,
    /// `address, length`: the first that is not.
    NotAmong,
    /// `address, length`: where that text first starts.
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Parsed {
    Int(IntType),
    /// The base is ignored.
    Float(FloatType),
    /// How many characters the number takes.
    IntLength,
    FloatLength,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sink {
    Nowhere,
    /// `stream`, as for `Write`.
    Stream,
    /// `address, most`. As `snprintf` writes: at most that many characters, the last of them a 0.
    Memory,
}

/// Where text comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// `object` of a `FILE`.
    Stream,
    /// `descriptor`. Each piece is what one call of `read` or `recv` gets.
    Descriptor,
    /// `index` into `argv`.
    Argument,
    /// `address` of the variable's name.
    Environment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Extent {
    /// With its newline.
    Line,
    /// After any space, and up to the next.
    Word,
    All,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Piece {
    /// `address, bytes`.
    Text,
    /// `byte`. A negative one is the end of the text.
    Byte,
    /// `value`, after a space unless the text is empty or ends in one.
    Number { radix: u8 },
    /// `address, bytes`, likewise after a space.
    Word,
    /// `address` of the name under which the stream was opened.
    Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatType {
    Single,
    Double,
    /// The 80 bits of x87.
    Extended,
    Quad,
}

impl FloatType {
    /// The type of its bit patterns.
    pub fn bits(self) -> IntType {
        let bits = match self {
            FloatType::Single => 32,
            FloatType::Double => 64,
            FloatType::Extended => 80,
            FloatType::Quad => 128,
        };
        IntType { bits, signed: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatOp {
    /// `Add`, `Sub`, `Mul`, `DivTrunc` for division, or a comparison.
    Binary(BinaryOp),
    Negate,
    FromInt,
    /// Opaque when the type does not hold the result.
    ToInt(IntType),
    To(FloatType),
    /// A literal as it is written, without its suffix.
    Literal(Arc<str>),
    /// A function of `math.h`, without its suffix. `Unportable` unless IEEE 754 defines its result. What is an integer
    /// in C, as the result of `isnan` or the exponent of `ldexp`, is one here.
    Math(Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BitOp {
    /// Opaque for 0, as is the next.
    LeadingZeros,
    TrailingZeros,
    Ones,
    SwapBytes,
}

impl Scalar {
    /// An integer that fills its bytes.
    pub fn int(ty: IntType) -> Scalar {
        Scalar::Int { ty, bytes: ty.bits.div_ceil(8), first_bit: 0 }
    }

    pub fn bytes(self, pointer_bytes: u8) -> u8 {
        match self {
            Scalar::Int { bytes, .. } => bytes,
            Scalar::Float(ty) => ty.bits().bits / 8,
            Scalar::Pointer(_) => pointer_bytes,
        }
    }
}

//! Nodes of clang's syntax tree, and their places.

use std::ffi::c_uint;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ptr::{null_mut, slice_from_raw_parts};

use clang_sys::*;
use pincer_ir::number::Int;

use super::{File, Type, Unit, string};

#[derive(Clone, Copy)]
pub struct Cursor<'u>(CXCursor, PhantomData<&'u Unit>);

impl<'u> Cursor<'u> {
    pub(super) fn new(raw: CXCursor) -> Self {
        Cursor(raw, PhantomData)
    }

    fn present(raw: CXCursor) -> Option<Self> {
        (unsafe { clang_isInvalid(raw.kind) } == 0).then(|| Cursor::new(raw))
    }

    pub fn kind(self) -> CXCursorKind {
        self.0.kind
    }

    pub fn is_expression(self) -> bool {
        // libclang numbers this one among the statements.
        self.kind() == CXCursor_BuiltinBitCastExpr || unsafe { clang_isExpression(self.kind()) != 0 }
    }

    pub fn is_attribute(self) -> bool {
        unsafe { clang_isAttribute(self.kind()) != 0 }
    }

    pub fn children(self) -> Vec<Self> {
        extern "C" fn visit(child: CXCursor, _: CXCursor, found: CXClientData) -> CXChildVisitResult {
            unsafe { (*found.cast::<Vec<Cursor>>()).push(Cursor::new(child)) };
            CXChildVisit_Continue
        }
        let mut found: Vec<Self> = Vec::new();
        unsafe { clang_visitChildren(self.0, visit, (&raw mut found).cast()) };
        found
    }

    /// The children that are expressions.
    pub fn operands(self) -> Vec<Self> {
        let mut children = self.children();
        children.retain(|child| child.is_expression());
        children
    }

    pub fn name(self) -> String {
        string(unsafe { clang_getCursorSpelling(self.0) })
    }

    /// Without typedefs.
    pub fn ty(self) -> Type<'u> {
        Type::new(unsafe { clang_getCursorType(self.0) })
    }

    pub fn location(self) -> Location<'u> {
        Location::new(unsafe { clang_getCursorLocation(self.0) })
    }

    pub fn extent(self) -> (Location<'u>, Location<'u>) {
        unsafe {
            let range = clang_getCursorExtent(self.0);
            (Location::new(clang_getRangeStart(range)), Location::new(clang_getRangeEnd(range)))
        }
    }

    pub fn referenced(self) -> Option<Self> {
        Cursor::present(unsafe { clang_getCursorReferenced(self.0) })
    }

    pub fn definition(self) -> Option<Self> {
        Cursor::present(unsafe { clang_getCursorDefinition(self.0) })
    }

    /// The first declaration of the same entity.
    pub fn canonical(self) -> Self {
        Cursor::new(unsafe { clang_getCanonicalCursor(self.0) })
    }

    /// For a field, its struct or union.
    pub fn parent(self) -> Self {
        Cursor::new(unsafe { clang_getCursorSemanticParent(self.0) })
    }

    pub fn is_definition(self) -> bool {
        unsafe { clang_isCursorDefinition(self.0) != 0 }
    }

    pub fn is_external(self) -> bool {
        unsafe { clang_getCursorLinkage(self.0) == CXLinkage_External }
    }

    pub fn is_declared_extern(self) -> bool {
        unsafe { clang_Cursor_getStorageClass(self.0) == CX_SC_Extern }
    }

    pub fn is_inline(self) -> bool {
        unsafe { clang_Cursor_isFunctionInlined(self.0) != 0 }
    }

    pub fn has_static_storage(self) -> bool {
        unsafe { clang_Cursor_hasVarDeclGlobalStorage(self.0) == 1 }
    }

    pub fn has_attributes(self) -> bool {
        unsafe { clang_Cursor_hasAttrs(self.0) != 0 }
    }

    pub fn initialiser(self) -> Option<Self> {
        Cursor::present(unsafe { clang_Cursor_getVarDeclInitializer(self.0) })
    }

    pub fn parameters(self) -> Vec<Self> {
        let count = unsafe { clang_Cursor_getNumArguments(self.0) }.max(0) as c_uint;
        (0..count).map(|index| Cursor::new(unsafe { clang_Cursor_getArgument(self.0, index) })).collect()
    }

    pub fn bit_width(self) -> Option<u8> {
        unsafe { clang_getFieldDeclBitWidth(self.0) }.try_into().ok()
    }

    /// For a field, how many bits of its struct come before it.
    pub fn bit_offset(self) -> Option<u64> {
        unsafe { clang_Cursor_getOffsetOfField(self.0) }.try_into().ok()
    }

    /// For an enum, the integer type that holds it.
    pub(super) fn underlying_type(self) -> Type<'u> {
        Type::new(unsafe { clang_getEnumDeclIntegerType(self.0) })
    }

    pub fn binary_operator(self) -> CXBinaryOperatorKind {
        unsafe { clang_getCursorBinaryOperatorKind(self.0) }
    }

    pub fn unary_operator(self) -> CXUnaryOperatorKind {
        unsafe { clang_getCursorUnaryOperatorKind(self.0) }
    }

    /// The value of an integer expression that clang can fold, whatever its side effects. Cut to 64 bits.
    pub fn evaluate(self) -> Option<Int> {
        unsafe {
            let result = clang_Cursor_Evaluate(self.0);
            if result.is_null() {
                return None;
            }
            let value = (clang_EvalResult_getKind(result) == CXEval_Int).then(|| {
                if clang_EvalResult_isUnsignedInt(result) != 0 {
                    Int::from(clang_EvalResult_getAsUnsigned(result))
                } else {
                    Int::from(clang_EvalResult_getAsLongLong(result))
                }
            });
            clang_EvalResult_dispose(result);
            value
        }
    }

    /// The same for floating point, rounded to a `double`.
    pub fn evaluate_real(self) -> Option<f64> {
        unsafe {
            let result = clang_Cursor_Evaluate(self.0);
            if result.is_null() {
                return None;
            }
            let value =
                (clang_EvalResult_getKind(result) == CXEval_Float).then(|| clang_EvalResult_getAsDouble(result));
            clang_EvalResult_dispose(result);
            value
        }
    }

    /// A declaration as clang prints it, with its macros expanded. There must be no `#embed` in a body.
    pub fn printed(self, with_body: bool) -> String {
        unsafe {
            let policy = clang_getCursorPrintingPolicy(self.0);
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_TerseOutput, (!with_body).into());
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_SuppressInitializers, (!with_body).into());
            let text = string(clang_getCursorPrettyPrinted(self.0, policy));
            clang_PrintingPolicy_dispose(policy);
            text
        }
    }

    /// The text of a file of the same unit, as clang has read it.
    pub fn text_of(self, file: File<'u>) -> String {
        unsafe {
            let mut length = 0;
            let start = clang_getFileContents(clang_Cursor_getTranslationUnit(self.0), file.0, &mut length);
            String::from_utf8_lossy(slice_from_raw_parts(start.cast::<u8>(), length).as_ref().unwrap_or(&[])).into()
        }
    }

    /// A part of that text: from an offset up to the next `end`.
    pub fn text_from(self, file: File<'u>, start: usize, end: u8) -> String {
        unsafe {
            let mut length = 0;
            let first = clang_getFileContents(clang_Cursor_getTranslationUnit(self.0), file.0, &mut length);
            let rest = slice_from_raw_parts(first.cast::<u8>(), length).as_ref().and_then(|all| all.get(start..));
            String::from_utf8_lossy(rest.and_then(|it| it.split(|&byte| byte == end).next()).unwrap_or(&[])).into()
        }
    }

    /// The token at the cursor's location, even when that is in a macro's definition.
    pub fn first_token(self) -> String {
        unsafe {
            let (unit, location) = (clang_Cursor_getTranslationUnit(self.0), clang_getCursorLocation(self.0));
            let (mut tokens, mut count) = (null_mut(), 0);
            clang_tokenize(unit, clang_getRange(location, location), &mut tokens, &mut count);
            let first = slice_from_raw_parts(tokens, count as usize).as_ref().and_then(<[CXToken]>::first);
            let spelling = first.map(|token| string(clang_getTokenSpelling(unit, *token)));
            clang_disposeTokens(unit, tokens, count);
            spelling.unwrap_or_default()
        }
    }
}

impl PartialEq for Cursor<'_> {
    fn eq(&self, other: &Self) -> bool {
        unsafe { clang_equalCursors(self.0, other.0) != 0 }
    }
}

impl Eq for Cursor<'_> {}

impl Hash for Cursor<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        unsafe { clang_hashCursor(self.0) }.hash(state);
    }
}

/// The place of a token. Each expansion of a macro has places of its own.
#[derive(Clone, Copy)]
pub struct Location<'u>(CXSourceLocation, PhantomData<&'u Unit>);

type Resolve = unsafe fn(CXSourceLocation, *mut CXFile, *mut c_uint, *mut c_uint, *mut c_uint);

impl<'u> Location<'u> {
    pub(super) fn new(raw: CXSourceLocation) -> Self {
        Location(raw, PhantomData)
    }

    /// Whether the token stands in the file, outside all uses of macros. Clang marks a place in one by the top bit.
    pub fn is_written_in(self, file: File<'u>) -> bool {
        self.0.int_data >> 31 == 0 && self.expansion().0 == file
    }

    pub fn is_in_system_header(self) -> bool {
        unsafe { clang_Location_isInSystemHeader(self.0) != 0 }
    }

    /// Where the token is written, or else the use of the outermost macro that it comes from.
    pub fn expansion(self) -> (File<'u>, usize) {
        self.resolve(clang_getExpansionLocation)
    }

    /// Like `expansion`, but follows a macro's argument to where that is written.
    pub fn argument(self) -> (File<'u>, usize) {
        self.resolve(clang_getFileLocation)
    }

    pub fn line(self) -> u32 {
        let mut line = 0;
        unsafe { clang_getExpansionLocation(self.0, null_mut(), &mut line, null_mut(), null_mut()) };
        line
    }

    fn resolve(self, resolve: Resolve) -> (File<'u>, usize) {
        let (mut file, mut offset) = (null_mut(), 0);
        unsafe { resolve(self.0, &mut file, null_mut(), null_mut(), &mut offset) };
        (File::new(file), offset as usize)
    }
}

impl PartialEq for Location<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.int_data == other.0.int_data
    }
}

impl Eq for Location<'_> {}

impl Hash for Location<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.int_data.hash(state);
    }
}

//! Clang's types.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use clang_sys::*;

use super::{Cursor, Unit, string};

/// A canonical type. Beware that libclang gives a parameter declared as an array, and every expression that has
/// that parameter's type, the array type instead of the pointer.
#[derive(Clone, Copy)]
pub struct Type<'u>(CXType, PhantomData<&'u Unit>);

impl<'u> Type<'u> {
    pub(super) fn new(raw: CXType) -> Self {
        Type(unsafe { clang_getCanonicalType(raw) }, PhantomData)
    }

    pub fn kind(self) -> CXTypeKind {
        self.0.kind
    }

    pub fn spelling(self) -> String {
        string(unsafe { clang_getTypeSpelling(self.0) })
    }

    pub fn bytes(self) -> Option<u64> {
        unsafe { clang_Type_getSizeOf(self.0) }.try_into().ok()
    }

    pub fn is_const(self) -> bool {
        unsafe { clang_isConstQualifiedType(self.0) != 0 }
    }

    pub fn is_volatile(self) -> bool {
        unsafe { clang_isVolatileQualifiedType(self.0) != 0 }
    }

    pub fn unqualified(self) -> Self {
        Type::new(unsafe { clang_getUnqualifiedType(self.0) })
    }

    pub fn element(self) -> Self {
        Type::new(unsafe { clang_getArrayElementType(self.0) })
    }

    /// For a pointer, or for a parameter that is declared as an array.
    pub fn pointee(self) -> Self {
        if self.kind() == CXType_Pointer { Type::new(unsafe { clang_getPointeeType(self.0) }) } else { self.element() }
    }

    pub fn is_function(self) -> bool {
        matches!(self.kind(), CXType_FunctionProto | CXType_FunctionNoProto)
    }

    /// For a function type with a prototype.
    pub fn is_variadic(self) -> bool {
        self.kind() == CXType_FunctionProto && unsafe { clang_isFunctionTypeVariadic(self.0) != 0 }
    }

    pub fn length(self) -> Option<u64> {
        unsafe { clang_getArraySize(self.0) }.try_into().ok()
    }

    pub fn result(self) -> Self {
        Type::new(unsafe { clang_getResultType(self.0) })
    }

    /// For a function type with a prototype.
    pub fn parameter_count(self) -> Option<usize> {
        unsafe { clang_getNumArgTypes(self.0) }.try_into().ok().filter(|_| self.kind() == CXType_FunctionProto)
    }

    pub fn is_union(self) -> bool {
        self.declaration().kind() == CXCursor_UnionDecl
    }

    /// For an enum, the integer type that holds it.
    pub fn underlying(self) -> Self {
        self.declaration().underlying_type()
    }

    pub fn declaration(self) -> Cursor<'u> {
        Cursor::new(unsafe { clang_getTypeDeclaration(self.0) })
    }

    /// Whether an array of variable length is part of the type.
    pub fn is_variably_modified(mut self) -> bool {
        loop {
            self = match self.kind() {
                CXType_VariableArray => return true,
                CXType_ConstantArray | CXType_IncompleteArray => self.element(),
                CXType_FunctionProto | CXType_FunctionNoProto => self.result(),
                CXType_Atomic => Type::new(unsafe { clang_Type_getValueType(self.0) }),
                CXType_Pointer => Type::new(unsafe { clang_getPointeeType(self.0) }),
                _ => return false,
            };
        }
    }

    pub fn fields(self) -> Vec<Cursor<'u>> {
        extern "C" fn visit(field: CXCursor, found: CXClientData) -> CXVisitorResult {
            unsafe { (*found.cast::<Vec<Cursor>>()).push(Cursor::new(field)) };
            CXVisit_Continue
        }
        let mut found: Vec<Cursor<'u>> = Vec::new();
        unsafe { clang_Type_visitFields(self.0, visit, (&raw mut found).cast()) };
        found
    }
}

impl PartialEq for Type<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.data == other.0.data
    }
}

impl Eq for Type<'_> {}

impl Hash for Type<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.data[0].hash(state);
    }
}

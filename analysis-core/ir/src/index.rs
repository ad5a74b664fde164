//! Typed indexes into the IR's tables.

/// Declares an index type, with which a `Vec` of the element type can be indexed.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident $(=> $element:ty)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        $(
            impl std::ops::Index<$name> for Vec<$element> {
                type Output = $element;

                #[inline]
                fn index(&self, index: $name) -> &$element {
                    &self[index.index()]
                }
            }

            impl std::ops::IndexMut<$name> for Vec<$element> {
                #[inline]
                fn index_mut(&mut self, index: $name) -> &mut $element {
                    &mut self[index.index()]
                }
            }
        )?
    };
}
pub(crate) use index_type;

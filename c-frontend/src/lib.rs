//! Lowers C to Pincer's IR through libclang.

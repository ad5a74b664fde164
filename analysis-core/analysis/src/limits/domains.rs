limits! {
    /// The abstract domains. Past a limit, a domain gives a coarser result.
    Domains {
        /// A bound or a modulus with more bits than this is given up, so that arithmetic stays cheap.
        bound_bits: usize = 1024,

        /// The most linear facts that a state of the first stage holds, which must be below 32, and the terms of one.
        facts: u32 = 24,
        fact_terms: usize = 4,
        /// How many facts are kept when there is one too many, and how many newest ones are always among them.
        kept_facts: usize = 16,
        fresh_facts: u32 = 6,
        /// The longest chain of facts behind one bound, and the most chains that are tried for it.
        chain_length: u32 = 4,
        chains: u32 = 32,
        large_program_chains: u32 = 8,
        /// The most variables whose new bounds are passed on through the facts after one condition.
        propagations: usize = 8,
        /// A join looks for new facts about at most this many variables.
        discovered_variables: usize = 4,

        /// The most variables that the pentagon knows one variable to be below, or above.
        pentagon_links: usize = 64,
        /// Its reduction compares each variable with this many of the next ones, which keeps it linear.
        pentagon_neighbours: usize = 24,

        /// The most variables that each linear domain relates to each other.
        octagon_pack: usize = 8,
        affine_pack: usize = 12,
        polyhedra_pack: usize = 6,
        /// What one operation on one pack may take, and the most inequalities that it keeps, the simplest first.
        pack_steps: u64 = 100_000,
        pack_inequalities: usize = 24,
        /// A product with a larger factor counts as non-linear, and a row with a larger number is given up.
        factor_bits: usize = 128,
        row_bits: usize = 256,
    }
}

limits! {
    /// For the precondition of one function, which is worked out at its first hover. None of it bears on a verdict.
    Precondition {
        /// Of the function with all that it calls.
        nodes: usize = 4_000,
        call_depth: usize = 12,
        /// For carrying failures back to the start, for making clauses of them, and for one question to the solver.
        backward_steps: u64 = 3_000_000,
        clause_steps: u64 = 2_000_000,
        query_steps: u64 = 10_000,
        /// At one node, a check has at most so many cubes, and so many of them have the same goals.
        cubes: usize = 24,
        ways: usize = 3,
        /// A cube with so many atoms takes a new guard only in place of an old one.
        atoms: usize = 6,
        degree: usize = 2,
        /// A quotient with fewer values is taken value by value.
        listed_values: usize = 4,
        /// Of one condition, and of the calls that are analysed apart.
        cases: usize = 8,
        /// A bound with more bits is taken for the end of a type.
        ordinary_bits: usize = 29,
        /// What the first stage knows of an unknown value is used if it has at most so many.
        telling_bits: usize = 12,
        /// A precondition has at most so many clauses, each with at most so many guards.
        clauses: usize = 10,
        guards: usize = 2,
        /// How often clauses are chosen and put to the test.
        rounds: usize = 4,
        /// In one round, how many checks are asked whether their clauses only keep runs away from them.
        evasions: usize = 12,
        /// How many checks the prover is given in all, and for one case.
        proof_attempts: usize = 48,
        proof_attempts_per_case: usize = 12,
    }
}

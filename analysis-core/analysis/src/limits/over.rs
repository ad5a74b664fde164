limits! {
    /// The first stage.
    Over {
        /// A function gets as many calling contexts as fit this many nodes, with its callees inlined.
        inlined_nodes: u64 = 16_384,
        /// The same in a large program, which is one with pointers and more nodes than this.
        large_program_nodes: u64 = 4_096,
        /// Or else as many as fit this many of its own nodes, within the next two bounds.
        own_nodes: u64 = 2_048,
        min_contexts: u64 = 2,
        max_contexts: u64 = 12,
        /// In a large program, a callee in another file is not solved if it has more nodes, with its callees inlined.
        skipped_nodes: u64 = 2_048,
        /// The most recursive calls with constant arguments that are followed one by one.
        unrolled_calls: u64 = 100,
        /// A call summary relates this many first parameters to each other and to the result.
        related_parameters: usize = 5,
        /// The most globals whose values cross one call.
        summary_globals: usize = 512,
        /// The entry or the summary of a recursive function is given up when it has grown this often.
        recursion_growths: u32 = 12,
        /// Or when each member of the recursion has been solved this often on average.
        solutions_per_member: usize = 32,
        /// A recursion gets further contexts until its solutions come to so many nodes, if there is room to solve it so
        /// often. Then each member is solved once more, with nothing known of the others.
        recursion_nodes: u64 = 8_192,
        recursion_rounds: u64 = 4,
        /// An exported function of this size uses its context for unknown callers for all calls that it covers.
        exported_nodes: u64 = 256,
        /// The most constants of a recursive function that serve as widening thresholds.
        recursion_thresholds: usize = 8,
        /// A loop with at most this many levels, its own included, is solved anew each time that it is entered. That
        /// is most precise, but exponential in the depth, so all taller loops of a nest share one iteration.
        restarted_height: u32 = 3,
        /// How often a head grows by a plain join before it is widened, unless the setting `delay` applies.
        widening_delay: u32 = 1,
        narrowing_rounds: u32 = 3,
        /// The most nodes that `unroll` adds to one function. Fewer rounds are peeled if it would take more.
        peeled_nodes: u64 = 100_000,
        /// An outermost loop may visit this many nodes, and so many more for each of its own, up to a cap. Past that
        /// it forgets the variables that it writes.
        loop_steps: u64 = 200_000,
        loop_steps_per_node: u64 = 500,
        max_loop_steps: u64 = 20_000_000,
        /// Of a variable's thresholds, only this many lowest and this many highest are used.
        thresholds_per_end: usize = 8,
        /// Until a head has grown this often, the default analysis does not widen variables that only copy others.
        sparing_rounds: u32 = 4,
        /// From this round on a variable skips to its outermost thresholds, and from the next limit on it has none.
        stepping_rounds: u32 = 10,
        threshold_rounds: u32 = 12,
        /// The most iterates that are recorded for one body.
        iterates: usize = 5_000,
        /// After an edit, old states are reused when they differ in at most this many untouched variables. Past that,
        /// solving anew is about as quick as copying each of them into every state.
        frame_variables: usize = 8,
        /// For each node, the steps that the taint analysis may spend on placing phi functions.
        phi_steps_per_node: usize = 64,
    }
}

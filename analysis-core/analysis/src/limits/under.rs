use pincer_ir::interpreter::MAX_REPLAY_STEPS;

limits! {
    /// The under-approximation. A budget is for one search: for the open checks of one function, on their cone.
    Under {
        /// Functions with a common caller are searched one by one while their number times the nodes of their joint
        /// cone is within this, or their number is within the next. Pairs are for the quick and the thorough search.
        overlap_nodes: [usize; 2] = [5000, 200_000],
        overlap_functions: [usize; 2] = [1, 4],
        /// A result is forgotten when so many stages have not asked for it.
        kept_searches: u64 = 9,
        /// In a cone of at most this many nodes, distances are computed anew after each witness, and the quick search
        /// resumes at a point any number of times. In a larger one it does so `quick_visits` times.
        small_cone_nodes: usize = 1000,
        quick_visits: u32 = 4,
        /// The steps that the directed search may take without a new point or witness.
        patience: [u64; 2] = [150_000, 800_000],
        /// Its budget is twice its patience, and this much for each node and each check, so that it follows a long cone
        /// to its end.
        steps_per_node: u64 = 120,
        steps_per_check: u64 = 1500,
        /// What the solver gets at least to make a check fail.
        min_query_steps: u64 = 6000,
        /// What it gets to keep a path going.
        branch_query_steps: u64 = 20_000,
        /// A check is given up after so many paths whose runs were too long, or met something opaque.
        failed_replays: u32 = 4,
        /// For all its replays. One that confirms nothing pays so many times more.
        replay_steps: u64 = 64 * MAX_REPLAY_STEPS,
        failed_replay_penalty: u64 = 20,
        /// For the loops that it hands to the interpreter. Low effort leaves one run of full length.
        loop_steps: u64 = 3 * MAX_REPLAY_STEPS,
        /// The inputs of one witness, and of all witnesses of one search. A report lists them all.
        witness_inputs: u64 = 2_000_000,
        total_inputs: u64 = 64_000_000,
        /// A replay keeps so many forks of at most so many cells, at least so many steps apart.
        replay_forks: usize = 48,
        fork_cells: u64 = 1 << 16,
        fork_interval: u64 = 48,
        /// The largest liveness table.
        liveness_words: usize = 1 << 18,
        /// A state that has taken so many steps without a fork gives way at the next loop head or call.
        turn_steps: u64 = 200,
        /// How many states may wait at one point.
        waiting_states: usize = 512,
        /// From these visits of a point on, equal states are dropped, and the arms of a conditional are merged.
        compared_from: u32 = 2,
        merged_from: u32 = 8,
        merged_arm_steps: usize = 8,
        /// Larger states are not compared.
        compared_symbols: usize = 24,
        compared_callers: usize = 6,
        /// A symbol whose definition nests deeper, or has a higher degree, is concretised.
        definition_depth: usize = 60,
        definition_degree: usize = 12,
        /// A load that may meet more writes, or select among more known elements, is concretised.
        load_writes: usize = 20,
        load_cases: usize = 300,
        /// How far into definitions the bounds of a symbol are traced, and through how large ones.
        bounds_depth: usize = 3,
        traced_operands: usize = 5,
        /// A linear constraint on at most this many symbols also narrows their bounds.
        propagated_symbols: usize = 3,
        /// A longer alias would blow up the powers of its symbol.
        alias_symbols: usize = 2,
        /// How many more symbols the solver may change to satisfy a new constraint, in successive tries.
        slice_sizes: [usize; 3] = [10, 50, 400],
        /// How many symbols of a failing path are made small, and what each try may cost.
        lowered_symbols: usize = 6,
        lowering_steps: u64 = 4000,
        /// The longest cycle that is accelerated, and the longest that is looked for in the history.
        cycle_rounds: usize = 32,
        cycle_moves: usize = 1000,
        seen_cycle_rounds: usize = 8,
        /// After so many refusals in a row, tries get rarer, and the interpreter is asked to finish the loop.
        free_misses: u32 = 6,
        nested_accelerations: usize = 4,
        /// The largest closed form, and the longest chain of forms that need each other.
        form_degree: usize = 5,
        form_terms: usize = 48,
        form_bits: usize = 512,
        form_chain: usize = 64,
        /// What the interpreter gets for a loop that only computes: on entry, and once acceleration has failed.
        short_loop_steps: u64 = 100_000,
        long_loop_steps: u64 = MAX_REPLAY_STEPS / 5,
        /// The largest loop that is cached, and how many results one search may use.
        cached_loop_nodes: usize = 128,
        cached_results: usize = 1 << 16,
        /// Random testing. One run may take one part in `min_random_runs` of the steps.
        random_steps: [u64; 2] = [40_000, 250_000],
        min_random_runs: u64 = 8,
        /// After so many runs that reach nothing new, only a wanted check is reason to go on.
        idle_runs: u64 = 12,
        /// So many constants are gathered, from so many nodes.
        constants: usize = 256,
        scanned_nodes: usize = 4000,
        /// An input with fewer values is mostly drawn uniformly. One without a type is drawn as if it had so many bits.
        uniform_values: i64 = i32::MAX as i64,
        unbounded_bits: usize = 32,
        /// The search by branch distance: for so many checks it moves so many last inputs, from so many starts.
        local_search_steps: [u64; 2] = [120_000, 600_000],
        local_search_checks: usize = 8,
        moved_inputs: usize = 6,
        restarts: u64 = 12,
        stride_bits: usize = 64,
        /// One run may take one part in so many of a check's steps.
        min_local_runs: u64 = 12,
        /// Solving for bits: the steps, the runs, the length of one, and what following a step of it costs.
        bit_steps: u64 = 1_500_000,
        bit_runs: usize = 24,
        bit_run_length: u64 = 4_000,
        bit_steps_per_step: u64 = 12,
        /// Exhaustive enumeration. After one part in `trial_share`, it goes on only if its pace promises an end.
        enumeration_steps: u64 = 3_000_000,
        trial_share: u64 = 10,
        /// It gets this much more for each node, so that code which only runs once does not use the steps up.
        enumeration_steps_per_node: u64 = 2,
        /// It stops at once when the first inputs of a run already allow more combinations than this.
        combinations: f64 = 1e10,
        /// It remembers states from this many inputs on, to see that a loop on inputs adds nothing new.
        merge_depth: usize = 4,
        /// It does so earlier at a place that gave one of so many last inputs.
        recent_inputs: usize = 64,
        /// How many nodes are searched for the uses of an input.
        input_use_nodes: usize = 500,
        /// For shrinking the witnesses of one search. Longer ones stay as they are. Each value up to the last is tried.
        shrink_steps: u64 = 600_000,
        shrunk_inputs: usize = 400,
        tried_values: i64 = 12,
        /// In a witness of more inputs than this, so many at its start are lowered before all else.
        long_witness_inputs: usize = 8,
        leading_inputs: usize = 2,
        /// A text that is a longer number is spelt with letters, if those fail too.
        plain_number_length: usize = 2,
        /// Allocations may fail in one of so many random runs.
        refusal_period: u64 = 4,
        /// A state with more writes in its objects is not compared.
        compared_writes: usize = 64,
        /// How many writes are searched for one at the same unknown place, and how many in one object for pointers.
        recalled_writes: usize = 64,
        traced_writes: u64 = 4000,
        /// How far a read looks ahead among stores at known offsets.
        scanned_bytes: u32 = 16,
        /// A number that may have more digits is concretised when it is written as text.
        decimal_digits: usize = 40,
        /// An input that only its residue by at most this tells apart is enumerated by residues.
        input_period: i64 = 1 << 16,
        /// The search for evidence in one function: its steps, how many more for each node and if it reads text, and the most.
        evidence_steps: u64 = 50_000,
        evidence_steps_per_node: u64 = 120,
        evidence_steps_for_text: u64 = 250_000,
        most_evidence_steps: u64 = 400_000,
        /// So many nodes of its callees count as one, since each of those has a search of its own.
        callee_nodes_per_node: usize = 10,
        /// It resumes so often at a point, and follows callees of so many nodes in all.
        evidence_visits: u32 = 12,
        followed_nodes: usize = 2500,
        /// How often it asks whether one check fails, and what the solver gets each time.
        evidence_queries: u32 = 12,
        evidence_query_steps: u64 = 3000,
        /// What it gets for a failure on an input.
        input_query_steps: u64 = 40_000,
        /// A failure that takes more steps is no evidence.
        practical_steps: u64 = 1_000_000_000,
        /// Any value of a type of at most so many bits is ordinary.
        narrow_bits: u8 = 16,
        /// A leak is put down to a use after free that comes within so many steps.
        steps_after_leak: u64 = 30,
        /// An integer of at least so many bits that moves by a constant of at most so many is taken for a counter.
        counter_bits: u8 = 32,
        counter_step_bits: usize = 4,
    }
}

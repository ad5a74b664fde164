limits! {
    /// The prover. A step is about one operation on one term.
    Prove {
        /// In a function with more statements than this that may be dead, those after routine tests are not tried.
        crowded_doubts: usize = 48,
        /// With more tainted checks or tainted doubtful statements than this in a file, none of that sort is tried.
        tainted_checks: u64 = 40,
        tainted_doubts: u64 = 96,
        /// With more open checks than `tainted_checks`, those of memory are tried in functions with at most so many.
        crowded_memory_checks: u64 = 4,
        /// The most loops in a nest that is examined for whether it surely ends.
        counted_nest: usize = 8,
        /// The steps for one slice: of a check, of one for overflow or a shift, and of dead code.
        check_steps: u64 = 1_200_000,
        arithmetic_steps: u64 = 300_000,
        dead_code_steps: u64 = 75_000,
        /// A check is taken to no further window once its failed attempts have cost this many times its steps.
        failed_attempts: u64 = 4,
        /// The same for all dead code of one function together, and the steps for one slice after that.
        dead_code_allowance: u64 = 1_500_000,
        last_dead_code_steps: u64 = 25_000,
        /// The same for all goals of low priority in one function, and the steps for one slice of such a goal.
        low_priority_allowance: u64 = 150_000,
        low_priority_steps: u64 = 50_000,
        /// The same for those of reduced priority.
        reduced_allowance: u64 = 600_000,
        reduced_steps: u64 = 200_000,
        /// And for the hidden checks of a function with pointers, whose slices get their full steps.
        hidden_allowance: u64 = 3_600_000,
        /// With fewer steps, a goal is taken further only when a failing run shows that its slice lacks something.
        steps_to_insist: u64 = 400_000,
        /// The checker gets this many times the steps of the slice.
        checker_share: u64 = 8,
        unsat_core_steps: u64 = 100_000,

        /// A function of up to so many nodes is one chunk. Longer ones have chunks of one to four times the second.
        whole_function_nodes: usize = 700,
        chunk_nodes: usize = 48,
        /// Callees up to this size are inlined, the outer ones first, while the window stays within the second.
        callee_nodes: usize = 400,
        window_nodes: usize = 1_600,
        large_program_window_nodes: usize = 400,
        /// How often a window grows by the omitted code that a slice reads, and its size with the calls among that.
        refinements: usize = 4,
        refined_window_nodes: usize = 8_000,
        steps_per_window_node: u64 = 20,
        /// A call that can lead to more functions than this is taken to change every global.
        explored_callees: usize = 64,
        /// How far up the callers a goal is taken, and into how many contexts.
        call_depth: usize = 4,
        contexts: usize = 32,
        /// The windows that a session holds at once, and the nodes in one generation of each cache.
        open_windows: usize = 64,
        cached_nodes: usize = 30_000,
        /// Among cached windows with the same code, this many of the latest are looked at.
        window_variants: usize = 8,

        /// The variables of a goal's first slice and of its second.
        near_variables: usize = 20,
        far_variables: usize = 48,
        /// The same for the slice that follows arrays.
        array_variables: usize = 48,
        /// In each round of slicing, how many ways out of the loops around the goal may bring in variables.
        slice_loop_exits: usize = 3,
        /// Where more paths than this meet, a cut point sums them up.
        paths_per_node: u32 = 32,
        /// The disjunctions on a path are split into at most this many cases.
        path_cases: usize = 6,
        path_cases_with_calls: usize = 18,
        /// A value or a condition on a path is left unknown if it has a larger number.
        path_number_bits: usize = 512,
        /// Unrolling gives up on a path with more undecided conditions than this.
        unrolled_guards: usize = 100,
        /// The ends of a type of up to this many bits count as ordinary constants.
        narrow_type_bits: usize = 16,

        /// The runs through a window stop after so many steps for each node, or so many runs that find nothing new.
        coverage_steps_per_node: usize = 30,
        idle_coverage_runs: usize = 8,
        /// How many visits of a condition try for an outcome that it has not had.
        steering_tries: u32 = 4,
        /// The runs of a slice that look for a failure first, and those that are added for polynomial equalities.
        first_runs: usize = 12,
        more_runs: usize = 48,
        /// The length of such a run, and of the one that is made when no short one gets to an end.
        run_length: u64 = 600,
        long_run_length: u64 = 12_000,
        /// How often a run is started again with one input changed to pass the condition that stopped it.
        run_repairs: usize = 12,
        run_number_bits: usize = 400,
        /// How many runs that pass the check are given to the solver to make them fail, their length, and its steps.
        near_misses: usize = 2,
        near_miss_length: usize = 100,
        concolic_steps: u64 = 24_000,
        /// The samples of a cut point: in all, from one run, and those that a candidate starts from.
        samples: usize = 320,
        samples_per_run: usize = 40,
        candidate_samples: usize = 32,

        /// A method is not begun with fewer steps than this for each path.
        least_steps_per_path: u64 = 600,
        /// How often a loop may lower a bound to just what it needs. After that the bound jumps to a threshold.
        widening_delay: u8 = 2,
        templates: usize = 96,
        /// The comparisons that templates and partitions are read from.
        atoms: usize = 200,
        /// The most paths that one template is carried along, and the most terms of one that is combined with others.
        template_sources: usize = 8,
        /// How many variables of a location are related by octagons, by congruences and by polynomial equalities.
        octagon_variables: usize = 8,
        lattice_variables: usize = 8,
        equality_variables: usize = 10,
        /// The highest power of one variable in an equality.
        equality_power: usize = 6,
        /// A convex hull is of so many iterations and variables, and is found in at most so many dimensions.
        hull_rounds: usize = 3,
        hull_variables: usize = 7,
        hull_dimensions: usize = 12,
        /// The largest coefficient of a facet that becomes a template.
        facet_bits: usize = 12,
        /// The partitions that are tried, and the locations that several together may make.
        partitions: usize = 10,
        locations: usize = 24,
        /// A variable with at most so many values, or a remainder by at most so much, is split on value by value.
        cells: i64 = 4,
        /// The same for a variable that no loop changes.
        loop_invariant_cells: i64 = 16,

        /// The methods on formulas get this many times the steps of a goal that has `steps_to_insist`.
        formula_share: u64 = 3,
        /// In a slice with more loops than this, they get a quarter of its steps.
        formula_loops: usize = 5,
        /// How many variables of a loop the candidates that are fitted to samples speak of.
        fitted_variables: usize = 12,
        /// The rounds of all loops that one formula unrolls.
        unrolled_rounds: usize = 300,
        /// The stores and joins of arrays in one formula, and the longest table that is read at an unknown index.
        array_versions: usize = 1_000,
        table_elements: usize = 256,
        /// The largest expression that candidates are read from.
        guessed_expr_nodes: usize = 40,
        steps_per_guess: u64 = 50,
        /// Candidates are first tried on states of so many runs: on so many at a loop, at so many indexes from each end.
        guess_runs: usize = 32,
        guess_samples: usize = 64,
        guess_indexes: usize = 4,
        /// How many assignments a variable that is not live at a loop is traced through.
        respellings: usize = 4,
        /// The predicates of one loop, and the levels after which property-directed reachability gives up.
        predicates: usize = 160,
        frames: usize = 60,
        /// Candidates for what arrays hold: the conditions on elements, the ranges of one loop, and the flags that guard.
        segment_conditions: usize = 32,
        segment_ranges: usize = 14,
        segment_flags: usize = 2,

        /// For the relations in hover: the steps for a pack's invariants, and for carrying them to one point.
        pack_steps: u64 = 600_000,
        point_steps: u64 = 100_000,
        /// Packs are worked out ahead of the first question for this many steps. That changes no result.
        eager_pack_steps: u64 = 3_000_000,
        pack_runs: usize = 40,
        /// The variables of a pack. One with fewer than the second also takes those that were used last before it.
        pack_variables: usize = 8,
        filled_pack_variables: usize = 6,
        /// The temporaries and variables of callees that a pack follows values through.
        pack_helpers: usize = 40,
        shown_relations: usize = 10,
    }
}

limits! {
    /// What hovers, explanations and `annotate` may spend. None of it bears on a verdict.
    Details {
        /// How many values the attempt to list every state may look at.
        listed_values: u64 = 1_000_000,
        /// With more states at one point, the list would be slow to ask, and symbolic states do better.
        listed_states: usize = 3000,
        /// The symbolic exploration for what occurs gets so many steps, and so many more for each node.
        symbolic_steps: u64 = 500_000,
        symbolic_steps_per_node: u64 = 150,
        visits: u32 = 200,
        /// The points of a function share this many symbolic states. Each keeps at least one, and at most the next.
        states_per_function: usize = 40_000,
        states_per_point: usize = 40,
        /// For one question about what occurs, which a hover waits for, and for each cut in it.
        question_steps: u64 = 40_000,
        cut_steps: u64 = 6000,
        sets_per_state: usize = 6,
        boxes_per_state: usize = 3,
        /// A box has no more sides that are not constant.
        symbolic_sides: usize = 12,
        /// Symbols further from a box's variables than the nearest so many are held at their values.
        slice_symbols: usize = 24,
        shown_sets: usize = 8,
        shown_boxes: usize = 8,
        /// Only the largest so many boxes take part in joins.
        joined_boxes: usize = 24,
        /// Among more sets than this, only consecutive single values are merged.
        merged_sets: usize = 48,
        /// How many residue classes are looked at to see that sets fill their hull.
        hull_classes: usize = 64,
        /// A set is split into at most this many classes to take another out of it.
        split_classes: usize = 4,
        /// The rounds of Kwon's iteration, the sides that it may copy in one function, and the steps of a call.
        box_rounds: u64 = 8,
        box_sides: u64 = 2_000_000,
        box_call_steps: u64 = 2_000,
        /// Each nested call costs this many of those, which bounds the depth.
        box_call_cost: u64 = 20,
        /// For each question whether some facts imply a condition, and the most facts that it starts from.
        implication_steps: u64 = 5_000,
        /// The most reasons that are remembered.
        kept_implications: usize = 4_096,
        implication_facts: usize = 24,
        /// How far after a failed check the operation that it guards is looked for.
        guarded_nodes: usize = 16,
        /// How far a run is followed past its failure, and for how many failures before one dead region.
        continued_steps: u64 = 200_000,
        continued_runs: usize = 4,
        /// How many dead nodes are searched for the steps that cut a region off.
        cut_search_nodes: usize = 4096,
        /// How many nodes an explanation walks back over.
        explained_nodes: usize = 256,
        /// The messages of a file's confirmed alarms share these steps of replay, but each gets at least the next.
        replay_steps: u64 = 400_000,
        least_replay_steps: u64 = 2_000,
        /// A step of replay that is recorded counts as this many.
        recorded_step_cost: u64 = 8,
        /// A branch with more nodes before its arms meet always counts as playing a part in a failure.
        branch_nodes: usize = 64,
    }
}

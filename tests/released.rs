//! Rust programs written against a release keep compiling and running.

mod a2b0d77 {
    include!("data/released/a2b0d77/newsvendor.rs");

    #[test]
    fn its_example_runs() {
        main().unwrap();
    }
}

#[allow(unused_imports, reason = "importing is the test")]
mod paths_of_a2b0d77 {
    use simcompass::allocation::{Dealer, Sample, best, shares, violation_scales};
    use simcompass::area::Area;
    use simcompass::models::inventory::{Inventory, Parameters, Performance, Policy, karlin};
    use simcompass::run::{Piece, Runner, solve};
    use simcompass::search::{
        Allocation, Compass, Guided, MAX_BUDGET, MIN_BUDGET, Method, Observation, Search, Settings,
        least_count,
    };
    use simcompass::selection::{
        MAX_CANDIDATES, Method as _, NormalSystems, Sar, Selection, Settings as _, Tolerances,
        Trial,
    };
    use simcompass::space::{
        Definition, Linear, MAX_CONSTRAINTS, MAX_MAGNITUDE, MAX_VARIABLES, Move, Predicate, Row,
        Space, Variable, Window,
    };
    use simcompass::stats::{Moments, normal_cdf, normal_critical, student_critical};
    use simcompass::streams::{Series, SolverRng, Streams, mix};
    use simcompass::{
        Batch, DesignSummary, Error, Estimate, Failure, Feasibility, Goal, Iteration, Limit,
        Milestone, Outcomes, Relaxation, Report, Request, Result, Side, Simulator, Solver, Status,
        Trace, Verdict,
    };
}

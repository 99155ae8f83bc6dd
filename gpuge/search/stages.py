"""The stages of a job's search: the engine on the model, then the baseline's assignment and the alternatives."""

from dataclasses import replace

from gpuge.arrays import Ints
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.dispatch import solve_model
from gpuge.search.post.final_costing import SearchResults
from gpuge.search.road_tables import with_lists_long_enough


def run_stages(engine: Engine, context: Context, baseline: Ints, alternatives: int, wants_bound: bool) -> SearchResults:
    """Search the context's model. `baseline` holds today's sites, and is empty if there are none."""
    context = with_lists_long_enough(context, solve_model)
    if context.model.capacities and len(baseline):
        from gpuge.search.post.baseline import run_beside_baseline

        results, baseline_flows = run_beside_baseline(engine, context, baseline)
        return SearchResults(results, [], baseline_flows)
    if not alternatives:
        return SearchResults(solve_model(engine, context, wants_bound), [], None)
    from gpuge.search.post.alternatives import with_alternatives

    with context.deadline.part(1 - TIME_SHARES.alternatives) as deadline:
        results = solve_model(engine, replace(context, deadline=deadline), wants_bound)
    results, others = with_alternatives(engine, context, results, alternatives)
    return SearchResults(results, others, None)

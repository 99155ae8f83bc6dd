"""The engines that swap medians on neighbour lists, on the CPU. All but `tabu` and `swap` are guided by the bound.

`fast_interchange` evaluates swaps and `local_search` chains them; read those first. `guided_run` has the generation
that the three `engines` share. They differ in how they *breed*, or make offspring: see `population_run`,
`annealed_run` and `decomposition_run`. In a run, `best` is the incumbent itself, and not its cost as in `bounds/`.
"""

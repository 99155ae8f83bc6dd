# @package _global_
# All the searches at equal time. Add problem=... and p=... to compare them on your own data.
defaults:
  - override /problem: scattered

time_limit: 2
bound: false
search:
  generations: null

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      search: memetic,cge,cge_large,ge,ga,tabu,swap
      seed: range(5)

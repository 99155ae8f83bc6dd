# @package _global_
# Section 4 of the paper.
defaults:
  - override /problem: uniform
  - override /search: ge

p: 20
runs: 25
search:
  population_size: 100
  generations: 1500
  elite: 2

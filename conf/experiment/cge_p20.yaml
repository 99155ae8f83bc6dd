# @package _global_
# Section 5 of the paper.
defaults:
  - override /problem: uniform
  - override /search: cge

p: 20
runs: 25
search:
  population_size: 100
  generations: 1500
  elite: 2

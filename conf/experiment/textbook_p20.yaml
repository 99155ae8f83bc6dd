# @package _global_
# The paper's protocol with textbook GE: codons from 0 to 255, and none but the paper's five operators.
defaults:
  - ge_p20
  - _self_

search:
  codons: uniform
  relocation: 0

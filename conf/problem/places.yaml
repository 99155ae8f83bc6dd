defaults:
  - _self_
  - /roads@_here_

name: places
country: ???  # an ISO code, such as JO
min_population: 0

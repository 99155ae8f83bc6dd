name: cge_large
population_size: 200
generations: 5000  # null runs to the time limit
elite: null  # null is a fifth of the population
tournament: 12
crossover: 0.4
nudge: 0.7  # the share of moves that go to a nearby site, not to any
mutation: 0.15  # the chance of a further move, once an offspring differs from its parents
annealing: 0.75  # the share of offspring that are one annealed individual and its mutants
restart_every: null  # generations after which a run starts afresh

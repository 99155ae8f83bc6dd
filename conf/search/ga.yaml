name: ga
population_size: 100
generations: 1500
mutation: 0.5

name: tabu
generations: null  # each is 100 moves
patience: 30
tenure: 10

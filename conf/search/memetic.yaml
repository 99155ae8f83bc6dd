name: memetic
population_size: 12
offspring: 8  # in a generation; they are made side by side, so raise it on a machine with more cores
generations: null
patience: 30  # generations without progress that end a search with no other limit

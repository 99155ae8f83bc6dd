name: swap
generations: null  # each is a restart
patience: 30

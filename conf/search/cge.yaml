name: cge
population_size: 100
generations: 1500  # null runs to the time limit
elite: 2
tournament: 3
# The chance that an offspring undergoes each operator.
crossover: 0.7
mutation: 0.4
elision: 0.1
fusion: 0.1
relocation: 0.4
codons: auto  # geometric; uniform, from 0 to codon_size - 1; or auto, which suits them to the grammar
codon_size: 256
genome_length: null  # at the start; null is p
grammar: null  # for search=ge, a BNF file to use instead of the paper's grammar
restart_every: null  # generations after which a run starts afresh

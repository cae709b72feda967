"""Dynamic modules, as Markov chains."""

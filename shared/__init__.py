"""The vocabulary of the three programs: model, units, expressions, errors and the store."""

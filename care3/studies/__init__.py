"""Many solutions of one model: checks, sweeps, sensitivity and regression."""

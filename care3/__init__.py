"""CARE3: how likely a fault-tolerant system is to fail."""

"""COVRGE: coverage models in, coverage functions out."""

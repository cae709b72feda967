"""Fault trees: static logic on decision diagrams, over dynamic modules solved as chains."""

from care3.trees.solving import solve_tree, tree_processes

__all__ = ["solve_tree", "tree_processes"]

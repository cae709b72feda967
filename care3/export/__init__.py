"""Generated chains, written for other tools."""

from care3.export.graphviz import graphviz_text
from care3.export.listing import Listing, list_chain, named_processes
from care3.export.prism import prism_text

__all__ = ["Listing", "graphviz_text", "list_chain", "named_processes", "prism_text"]

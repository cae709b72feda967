"""CARE III NAMELIST decks, with their system and critical-pair trees."""

from collections.abc import Sequence

from carein.draft import Draft, SourceFile
from carein.readers.namelist.cards import Findings, cards_of
from carein.readers.namelist.deck import Translation
from carein.readers.namelist.groups import read_groups
from carein.readers.namelist.pair_rules import add_pair_rules
from carein.readers.namelist.pair_trees import critical_pairs
from carein.readers.namelist.system_tree import add_system_tree
from carein.readers.namelist.trees import read_trees
from carein.readers.namelist.variables import Variables


def read(files: Sequence[SourceFile]) -> Draft:
    findings = Findings()
    groups, rest = read_groups(cards_of(files[0]), findings)
    variables = Variables(groups, findings)
    translation = Translation(variables, findings)
    system_tree, pair_trees = read_trees(rest, variables, findings)
    if system_tree is not None:
        add_system_tree(system_tree, translation)
    add_pair_rules(critical_pairs(pair_trees, translation), translation)
    variables.report_unread()
    findings.raise_errors()
    return translation.draft()

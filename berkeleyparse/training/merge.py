"""Merging (Petrov et al. 2006, section 2.3). The loss of each merge is estimated in _em.pyx."""

from __future__ import annotations

import numpy as np

from berkeleyparse.grammar.refinement import Subsymbols
from berkeleyparse.runtime.arrays import Floats, Ints
from berkeleyparse.training.em import EM
from berkeleyparse.training.latent import LatentGrammar, ordered_rows


def merge(em: EM, grammar: LatentGrammar) -> LatentGrammar:
    """Undo the share of the latest splits whose loss of likelihood is the smallest."""
    firsts = np.arange(1, len(grammar.frequency), 2)  # the root is not split, and every other size is even
    pairs = grammar.frequency[1:].reshape(-1, 2) + 1e-20
    shares = np.append(1, pairs / pairs.sum(axis=1, keepdims=True)).astype(np.float32)  # the paper's p1 and p2
    cheapest = firsts[np.argsort(em.merge_losses(grammar, shares)[firsts], kind="stable")]
    return merge_pairs(grammar, cheapest[: round(em.settings.merge_share * len(firsts))], shares)


def merge_pairs(old: LatentGrammar, firsts: Ints, shares: Floats) -> LatentGrammar:
    """Merge each of ``firsts`` with the next subsymbol. Children add up, and parents are weighted by ``shares``."""
    base, level = old.base, old.hierarchy[-1]
    stays, weights = np.ones(len(shares), bool), np.ones(len(shares), np.float32)
    stays[firsts + 1], weights[firsts], weights[firsts + 1] = False, shares[firsts], shares[firsts + 1]
    merged = Subsymbols(np.bincount(level.symbols[stays]).astype(np.int32), level.coarser[stays])
    numbers = np.append(np.cumsum(stays) - 1 - merged.starts[level.symbols], 0)  # the last is for a missing child
    _, left, right = level.starts[base.rules[old.rows.rule]].T
    rows, place = ordered_rows(old.rows.rule, numbers[left + old.rows.left], numbers[right + old.rows.right])
    new = LatentGrammar(base, old.entry_tags, [*old.hierarchy[:-1], merged], rows)
    new.frequency = np.add.reduceat(old.frequency, np.flatnonzero(stays))
    for symbol in range(base.symbol_count):
        weighted = old.matrix(symbol, old.values)[:, : old.sizes[symbol]] * weights[level.of(symbol)]
        narrow = np.add.reduceat(weighted, np.flatnonzero(stays[level.of(symbol)]), axis=1)
        if symbol < base.first_tag and len(narrow):
            targets = place[old.rows_of(symbol)]
            order = np.argsort(targets, kind="stable")
            narrow = np.add.reduceat(narrow[order], np.flatnonzero(np.diff(targets[order], prepend=-1)))
        new.matrix(symbol, new.values)[:, : narrow.shape[1]] = narrow
    return new

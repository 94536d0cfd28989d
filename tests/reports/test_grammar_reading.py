"""Top words and productions, samples and bracket posteriors, against enumeration."""

from collections import Counter, defaultdict
from functools import cache
from itertools import product
from math import sqrt

import numpy as np
import pytest
from reference import TINY_TREES, all_trees, random_model
from report_models import model_of, subsymbol_rules, word_probabilities

from berkeleyparse import Parser, Tree
from berkeleyparse.errors import InputError
from berkeleyparse.reports.expansions import MIN_PROBABILITY, Expansions
from berkeleyparse.reports.posteriors import bracket_posteriors
from berkeleyparse.reports.sample import Sampler
from berkeleyparse.reports.view import GrammarView

# No symbol stands under itself, so the trees can be listed.
FINITE = ("( (S (P (A a)) (B b) (A b)) )", "( (S (A a) (B b)) (P (B c)) )", "( (P (A a) (B b)) )")


def flat_productions(model, most):
    """A function from a subsymbol to its productions of at most so many children."""
    rules, base = subsymbol_rules(model), model.base

    @cache
    def productions(parent, room=most):
        found = defaultdict(float)
        for children, score in rules[parent].items() if room > 1 else ():
            options = [
                productions(child, room - 1) if base.first_intermediate <= child[0] < base.first_tag else {(child,): 1}
                for child in children
            ]
            for parts in product(*options):
                found[sum(parts, ())] += score * np.prod([o[part] for o, part in zip(options, parts, strict=True)])
        return found

    return productions


@pytest.mark.parametrize("binarization", ["left", "right"])
@pytest.mark.parametrize("with_subsymbols", [False, True])
def test_productions_are_summed_over_intermediate_subsymbols(binarization, with_subsymbols):
    model = model_of(binarization=binarization)
    view, productions = GrammarView(model), flat_productions(model, 4)
    symbol = model.base.names.index("S")
    for chosen in ([0], [1, 2]):
        exact, shares = defaultdict(float), view.shares(symbol)[chosen]
        for number, share in zip(chosen, shares / shares.sum(), strict=True):
            for children, probability in productions((symbol, number)).items():
                names = [view.names[child] + f"-{x}" * with_subsymbols for child, x in children]
                exact[" ".join(names)] += share * probability
        found = Expansions(view, with_subsymbols).top(symbol, chosen, 10_000)
        probabilities = [expansion.probability for expansion in found]
        assert probabilities == sorted(probabilities, reverse=True)
        assert max(len(expansion.items) for expansion in found) >= 3
        short = {str(expansion): expansion.probability for expansion in found if len(expansion.items) <= 4}
        assert short == pytest.approx({text: value for text, value in exact.items() if value >= MIN_PROBABILITY})


def test_top_words_of_each_member():
    model = random_model(1, members=2)
    for member in range(2):
        expansions = Expansions(GrammarView(model, member + 1), True)
        for tag, words in word_probabilities(model, member).items():
            for subtag in range(model.refinements[member].sizes[tag]):
                ranked = sorted(words, key=lambda word: -words[word][subtag])[:2]
                found = [(str(top), top.probability) for top in expansions.top(tag, [subtag], 2)]
                assert found == [(word, pytest.approx(words[word][subtag], rel=1e-5)) for word in ranked]


def tree_probabilities(model, with_subsymbols):
    rules, words, base = subsymbol_rules(model), word_probabilities(model), model.base

    @cache
    def texts(symbol, x, room):
        """{(bracketed text, length): probability}, for at most ``room`` words."""
        label = base.names[symbol] + f"-{x}" * with_subsymbols
        if symbol >= base.first_tag:
            return {(f"({label} {word})", 1): row[x] for word, row in words[symbol].items()}
        form = "( {} )" if symbol == 0 else "{}" if symbol >= base.first_intermediate else f"({label} {{}})"
        found = defaultdict(float)
        for children, score in rules[symbol, x].items():
            for parts in product(*(texts(*child, room).items() for child in children)):
                length = sum(length for (_, length), _ in parts)
                if length <= room:
                    text = form.format(" ".join(text for (text, _), _ in parts))
                    found[text, length] += score * np.prod([probability for _, probability in parts])
        return found

    return lambda room: {text: probability for (text, _), probability in texts(0, 0, room).items()}


@pytest.mark.parametrize(("with_subsymbols", "max_length"), [(False, 10), (False, 3), (True, 2)])
def test_samples_follow_the_exact_probabilities(with_subsymbols, max_length):
    model, draws = model_of(FINITE), 5000
    exact = tree_probabilities(model, with_subsymbols)(max_length)
    total = sum(exact.values())
    assert total == pytest.approx(1) if max_length == 10 else total < 0.99
    sampler = Sampler(GrammarView(model), 1, max_length, with_subsymbols)
    seen = Counter(str(sampler.draw()) for _ in range(draws))
    assert set(seen) <= set(exact)
    expected = {text: draws * probability / total for text, probability in exact.items()}
    chi_square = sum((seen[text] - count) ** 2 / count for text, count in expected.items())
    assert chi_square < len(exact) + 4 * sqrt(2 * len(exact))


def test_samples_keep_awkward_words_and_read_back():
    sampler = Sampler(GrammarView(model_of()), 1, 8)
    trees = [sampler.draw() for _ in range(200)]
    assert {"<script>", "猫", "a\\"} <= {word for tree in trees for word in tree.words}
    assert all(str(Tree.from_string(str(tree))) == str(tree) and len(tree.words) <= 8 for tree in trees)


def test_sampling_gives_up_when_no_tree_is_short_enough():
    with pytest.raises(InputError, match="no tree of at most 1 word in"):
        Sampler(GrammarView(model_of(("( (A a) (B b) )",))), 1, 1).draw()


def exact_brackets(model, words):
    trees, table = all_trees(model, words), np.zeros((len(words), len(words) + 1))
    for tree in trees:
        for chain, start, end in tree.nodes:
            table[start, end] += tree.inside[0] * bool(model.base.chain_brackets[chain])
    return table / sum(tree.inside[0] for tree in trees)


@pytest.mark.parametrize("split", [True, False])
def test_bracket_posteriors(split):
    model, words = model_of(tuple(TINY_TREES), split), ["a", "b", "a", "c"]
    *levels, best = bracket_posteriors(GrammarView(model), words)
    assert [level.title[:2] for level in levels] == (["G0", "G1", "G2"] if split else ["G0"])
    assert levels[-1].posteriors == pytest.approx(exact_brackets(model, words), abs=2e-3)
    assert all(level.posteriors[0, 4] <= 1.001 and level.alive[0, 4] for level in levels)
    spans = Parser(model, pruning="none").parse(words).spans
    assert set(map(tuple, np.argwhere(best.posteriors))) == {(start, end) for _, start, end in spans}


def test_a_sentence_without_a_parse_is_an_error():
    with pytest.raises(InputError, match="no parse"):
        bracket_posteriors(GrammarView(model_of(FINITE)), ["a"] * 9)

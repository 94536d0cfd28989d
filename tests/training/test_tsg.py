"""Tree substitution grammars: the constraint set, the kernels and the coupling step against slow references."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from reference import assert_proper, rule_blocks, tiny_treebank
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.cli.grammar import main as bp_grammar
from berkeleyparse.grammar.fragments import Fragment, TreeGrammar
from berkeleyparse.model.file import model_bytes
from berkeleyparse.reports.fragments import learned_fragments
from berkeleyparse.reports.view import GrammarView
from berkeleyparse.runtime.arrays import offsets
from berkeleyparse.runtime.threads import Workers
from berkeleyparse.training.cycle import run_cycle, xbar_grammar
from berkeleyparse.training.em import EM, Corpus
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.m_step import MStep
from berkeleyparse.training.settings import Settings
from berkeleyparse.training.split import split
from berkeleyparse.training.treebank import flatten
from berkeleyparse.training.tsg.constraints import constraint_set
from berkeleyparse.training.tsg.coupling import best_derivations, couple
from berkeleyparse.training.tsg.encoding import Encoding
from berkeleyparse.trees.svg import to_svg

TSG = {"method": "tsg", "span_model": False, "threads": 1}


def corpus_of(treebank):
    return Corpus(treebank, learn_lexicon(treebank))


def size(shape):
    return 0 if shape is None else 1 if isinstance(shape, int) else 1 + size(shape.left) + size(shape.right)


def shown(corpus, shape):
    base, lexicon = corpus.treebank.base, corpus.words.lexicon
    if isinstance(shape, int):
        word = np.searchsorted(lexicon.entry_starts, shape, "right") - 1 - len(lexicon.vocabulary.classes)
        return f"({base.names[base.first_tag + lexicon.entry_tags[shape]]} {lexicon.vocabulary.words[word]})"
    parent, *symbols = base.rules[shape.rule]
    pairs = zip(symbols, shape[1:], strict=True)
    children = [base.names[symbol] if it is None else shown(corpus, it) for symbol, it in pairs if symbol >= 0]
    return f"({base.names[parent]} {' '.join(children)})"


def every_fragment(corpus, largest):
    """Each fragment of each node."""
    treebank, entries, found = corpus.treebank, iter(corpus.words.token_entries.tolist()), []
    for rule, children in zip(treebank.rules.tolist(), treebank.children, strict=True):
        below = [[None, *(found[child] if child >= 0 else [])] for child in children]
        shapes = [next(entries)] if rule < 0 else [Fragment(rule, *pair) for pair in product(*below)]
        found.append([shape for shape in shapes if size(shape) <= largest])
    return found


@pytest.mark.parametrize(("count", "largest"), [(1, 3), (25, 2), (60, 5), (300, 4), (100_000, 3)])
def test_the_constraint_set_is_the_most_frequent_fragments(count, largest):
    corpus = corpus_of(flatten(toy_trees(40)))
    by_node = every_fragment(corpus, largest)
    counts = Counter(shape for shapes in by_node for shape in shapes)
    allowed = constraint_set(corpus, count, largest)
    expected = sorted((-seen, size(shape)) for shape, seen in counts.items())[:count]
    assert [(-counts[shape], size(shape)) for shape in allowed] == expected
    for shape, nodes in allowed.items():
        assert sorted(nodes) == [node for node, shapes in enumerate(by_node) if shape in shapes]


@cache
def random_tsg(seed, ways):
    """Fragments of up to four rules, with random scores over several subsymbols."""
    corpus, rng = corpus_of(tiny_treebank()), np.random.default_rng(seed)
    base, lexicon, allowed = corpus.treebank.base, corpus.words.lexicon, constraint_set(corpus, 200, 4)
    tsg = TreeGrammar.read(base, lexicon, xbar_grammar(corpus))
    for parts in (1, 1, ways):
        encoding = Encoding(corpus, allowed, tsg)
        encoding.grammar = split(encoding.grammar, rng, parts)
        encoding.grammar.values *= rng.uniform(0.2, 1, len(encoding.grammar.values)).astype(np.float32)
        tsg = encoding.decode() if parts > 1 else couple(encoding, best_derivations(encoding, em_of(encoding)), 0.6)
    encoding = Encoding(corpus, allowed, tsg)
    assert max(map(size, tsg.fragments)) > 2
    return encoding, encoding.decode().refinement(base, lexicon)


def em_of(encoding):
    return EM(encoding.corpus, Settings(), Workers(1), derivations=encoding.derivations)


def tree_scores(corpus, refinement, combine):
    """Each training tree's score under the grammar as plain rules over all subsymbols, private ones included."""
    treebank, lexicon, sizes = corpus.treebank, corpus.words.lexicon, refinement.sizes
    blocks = rule_blocks(treebank.base.rules, sizes, refinement.tables[-1].scores())
    vectors = np.split(refinement.emissions, offsets(sizes[lexicon.entry_tags + treebank.base.first_tag])[1:-1])
    entries, inside = iter(corpus.words.token_entries), []
    for rule, (left, right) in zip(treebank.rules, treebank.children, strict=True):
        if rule < 0:
            inside.append(vectors[next(entries)].astype(float))
        else:
            pairs = np.outer(inside[left], inside[right] if right >= 0 else 1)
            inside.append(combine(blocks[rule] * pairs, axis=(1, 2)))
    return np.array([inside[root - 1][0] for root in treebank.node_starts[1:]])


@pytest.mark.parametrize("ways", [2, 3, 18])
def test_expected_counts_are_the_likelihoods_gradient(vector_path, ways):
    encoding, refinement = random_tsg(ways, ways)
    corpus, grammar = encoding.corpus, encoding.grammar
    trees = np.arange(len(corpus.treebank.node_starts) - 1, dtype=np.int32)

    def likelihood(counts=None):
        return em_of(encoding).expectation(grammar, 0).add_counts(trees, grammar.blank() if counts is None else counts)

    counts = grammar.blank()
    assert likelihood(counts) == pytest.approx(np.log(tree_scores(corpus, refinement, np.sum)).sum(), abs=1e-3)
    before, rng = grammar.values.copy(), np.random.default_rng(0)
    try:
        for _ in range(5):
            direction = rng.choice([-1, 1], len(before))
            sides = []
            for step in (0.01, -0.01):
                grammar.values[:] = before * np.exp(step * direction)
                sides.append(likelihood())
            assert (sides[0] - sides[1]) / 0.02 == pytest.approx(counts @ direction, abs=0.01)
    finally:
        grammar.values[:] = before


@pytest.mark.parametrize("ways", [2, 3, 18])
def test_the_viterbi_derivations_are_the_best(vector_path, ways):
    encoding, refinement = random_tsg(ways, ways)
    corpus, grammar = encoding.corpus, encoding.grammar
    events, subsymbols = best_derivations(encoding, em_of(encoding))
    blocks = rule_blocks(encoding.base.rules, grammar.sizes, grammar.table().scores())
    scores = np.ones(len(events))
    for node in np.flatnonzero(events >= 0):
        if (event := events[node]) >= len(blocks):
            scores[node] = grammar.values[grammar.entry_starts[event - len(blocks)] + subsymbols[node]]
        else:
            left, right = (max(subsymbols[child], 0) if child >= 0 else 0 for child in corpus.treebank.children[node])
            scores[node] = blocks[event][subsymbols[node], left, right] * encoding.derivations.weights[event]
    found = np.multiply.reduceat(scores, corpus.treebank.node_starts[:-1])
    np.testing.assert_allclose(found, tree_scores(corpus, refinement, np.max), rtol=1e-3)


def test_reallocation_follows_equations_2_to_5():
    texts = 3 * ["( (S (P (A a)) (B b)) )"] + 2 * ["( (S (P (A c) (A c)) (B b)) )"] + ["( (S (P (B b)) (B b)) )"]
    corpus = corpus_of(flatten(map(bp.Tree.from_string, texts)))
    everything = constraint_set(corpus, 1000, 2)
    wanted = "(S (P A) B)", "(S (P A A) B)", "(P (A a))"
    allowed = {it: nodes for it, nodes in everything.items() if size(it) == 1 or shown(corpus, it) in wanted}
    encoding = Encoding(
        corpus, allowed, TreeGrammar.read(corpus.treebank.base, corpus.words.lexicon, xbar_grammar(corpus))
    )
    coupled = couple(encoding, best_derivations(encoding, em_of(encoding)), gamma=0.8)
    assert {shown(corpus, it): top.score.sum() for it, (top, *_) in coupled.fragments.items()} == pytest.approx(
        {
            "(ROOT S)": 1,
            "(S P B)": 1 - 0.8 * 5 / 12,  # five of the twelve substitutions into it may couple
            "(S (P A) B)": 0.8 * 3 / 12,
            "(S (P A A) B)": 0.8 * 2 / 12,
            "(P A)": 3 / 6 * abs((1 - 0.8) - 3 / 5),  # it couples above and below
            "(P A A)": 2 / 6 * (1 - 2 / 5),
            "(P B)": 1 / 6,
            "(P (A a))": 3 / 6 * 0.8,
        }
    )


def coupled_words():
    """P -> A six times, where the constraint set lets two of A's three words join it."""
    corpus = corpus_of(flatten(bp.Tree.from_string(f"( (P (A {word})) )") for word in "aaabbc"))
    base, lexicon, everything = corpus.treebank.base, corpus.words.lexicon, constraint_set(corpus, 1000, 2)
    wanted = "(P (A a))", "(P (A c))"
    allowed = {it: nodes for it, nodes in everything.items() if size(it) == 1 or shown(corpus, it) in wanted}
    encoding = Encoding(corpus, allowed, TreeGrammar.read(base, lexicon, xbar_grammar(corpus)))
    return Encoding(corpus, allowed, couple(encoding, best_derivations(encoding, em_of(encoding)), gamma=0.6))


def test_a_word_that_couples_gives_up_its_share_of_its_tag():
    encoding = coupled_words()
    found = (encoding.grammar.emissions() * encoding.corpus.words.lexicon.word_shares)[-3:]
    expected = np.array([3 * (1 - 3 / 4), 2, 1 * (1 - 1 / 4)])  # equation 3, for a, b and c
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=1e-5)


def test_only_a_fragment_of_several_rules_is_dropped_for_being_seldom_used():
    encoding = coupled_words()
    encoding.grammar.frequency[:] = 6  # so that (P (A a)) is expected 1.8 times, and (P (A c)) 0.6 times
    for uses, kept in (0.5, ["(P (A a))", "(P (A c))"]), (1, ["(P (A a))"]), (100, []):
        assert {shown(encoding.corpus, it) for it in encoding.decode(uses).fragments} == {"(ROOT P)", "(P A)", *kept}


def test_the_m_step_discounts_the_counts_of_fragments_only(vector_path):
    encoding = coupled_words()
    corpus, grammar = encoding.corpus, encoding.grammar
    counts, rows = grammar.blank(), {shown(corpus, part.fragment): row for row, part in enumerate(encoding.parts)}
    places = grammar.row_starts[[rows[name] for name in ("(P A)", "(P (A a))", "(P (A c))")]]
    counts[places] = 2, 6, 1
    MStep(grammar, corpus.words, Settings(), encoding.derivations).maximize(counts, grammar.blank(), True)
    expected = np.array([2, 6 * 6 / (6 + 3), 1 * 1 / (1 + 3)])
    np.testing.assert_allclose(grammar.values[places], expected / expected.sum(), rtol=1e-5)


def test_cycles_grow_fragments_without_chaining_and_keep_the_grammar_proper():
    corpus = corpus_of(flatten(toy_trees(200)))
    base, lexicon, settings = corpus.treebank.base, corpus.words.lexicon, Settings(method="tsg", fragments=600)
    refinement = xbar_grammar(corpus)
    for cycle in (1, 2, 3):
        old = set(TreeGrammar.read(base, lexicon, refinement).fragments)
        refinement = run_cycle(EM(corpus, settings, Workers(1)), refinement, 0, cycle)
        tsg = TreeGrammar.read(base, lexicon, refinement)
        before = old | set(range(len(lexicon.entry_tags)))
        for shape in set(tsg.fragments) - old:
            assert shape in constraint_set(corpus, 600, 8)
            assert any(upper in before and lower in before for upper, lower in cuts(shape))
        assert cycle < max(map(size, tsg.fragments)) <= 2**cycle

    assert_proper(base, lexicon, refinement)
    again = tsg.refinement(base, lexicon)
    np.testing.assert_array_equal(again.sizes, refinement.sizes)
    np.testing.assert_allclose(tree_scores(corpus, again, np.sum), tree_scores(corpus, refinement, np.sum), rtol=1e-4)


def cuts(shape):
    """Each way to see a shape as one substituted into another."""
    for side, child in zip(("left", "right"), shape[1:], strict=True):
        if child is not None:
            yield shape._replace(**{side: None}), child
        if isinstance(child, Fragment):
            yield from ((shape._replace(**{side: upper}), lower) for upper, lower in cuts(child))


@pytest.mark.parametrize("empty", [{"fragments": 0}, {"fragment_size": 1}])
def test_an_empty_constraint_set_gives_plain_split_merge(empty):
    (plain,) = bp.train(toy_trees(100), cycles=2, span_model=False, threads=1).refinements
    (tsg,) = bp.train(toy_trees(100), cycles=2, **TSG, **empty).refinements
    np.testing.assert_array_equal(tsg.tables[-1].values, plain.tables[-1].values)
    np.testing.assert_array_equal(tsg.emissions, plain.emissions)


def test_threads_resuming_and_saving_change_nothing(tmp_path):
    trees, path = toy_trees(150), tmp_path / "tsg.bp"
    model = bp.train(trees, cycles=2, fragments=400, members=2, **TSG)
    bp.train(trees, cycles=1, fragments=400, members=2, output=path, **{**TSG, "threads": 3})
    bp.train(trees, cycles=2, output=path, resume=True, threads=2)
    assert model_bytes(bp.load(path).model) == model_bytes(model)
    gold = toy_trees(40, seed=5)
    assert bp.evaluate(gold, bp.load(path).parse_many(tree.words for tree in gold)).f1 > 90


@pytest.mark.parametrize("settings", [{"gamma": 0}, {"gamma": 1}, {"fragments": 1}, {"fragment_size": 32}])
def test_extreme_settings_give_a_working_grammar(settings):
    trees = toy_trees(30)
    parser = bp.Parser(bp.train(trees, cycles=3, **TSG, **settings))
    assert bp.evaluate(trees, parser.parse_many(tree.words for tree in trees)).f1 > 90


@pytest.fixture(scope="module")
def tsg_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("tsg") / "tsg.bp"
    bp.train(toy_trees(300), cycles=2, output=path, **TSG)
    return path


def test_a_fragments_weight_is_how_often_sampled_trees_use_it(tsg_path, capsys):
    view = GrammarView(bp.load(tsg_path).model)
    fragments = learned_fragments(view)
    assert [it.weight for it in fragments] == sorted((it.weight for it in fragments), reverse=True)
    assert bp_grammar(["sample", str(tsg_path), "--count", "1500", "--subsymbols"]) == 0
    private = {
        view.subsymbol_name(tag, number)
        for tag in view.named("DT")
        for number in range(view.latent_sizes[tag], view.sizes[tag])
    }
    uses = sum(
        tag in private for line in capsys.readouterr().out.splitlines() for tag in bp.Tree.from_string(line).tags
    )
    expected = 1500 * sum(it.weight * it.text.count("(DT the)") for it in fragments)
    assert expected > 100
    assert uses == pytest.approx(expected, abs=4 * expected**0.5)  # the grammar, and so the draws, vary by vector path


def test_info_lists_the_fragments_and_the_report_draws_them(tsg_path, capsys):
    fragments = learned_fragments(GrammarView(bp.load(tsg_path).model))
    heaviest = next(it for it in fragments if it.text.startswith("(NP-"))
    for command, expected in [
        (["info"], [f"Fragments: {len(fragments)}", "  Fragment\n", fragments[0].text]),
        (["info", "NP"], ["Fragments of NP", heaviest.text, "inside fragments"]),
        (["report"], [f"of {len(fragments)}, by weight", to_svg(heaviest.tree)]),
    ]:
        assert bp_grammar([command[0], str(tsg_path), *command[1:]]) == 0
        printed = capsys.readouterr().out
        assert [text for text in expected if text not in printed] == []


def test_lists_and_scores_work_on_fragments(tsg_path):
    (tree,) = toy_trees(1, seed=2)
    analysis = bp.load(tsg_path, pruning="none").analyze(tree.words)
    assert str(analysis.tree) == str(tree)
    assert analysis.log_likelihood() - 1 < analysis.log_joint() <= analysis.log_likelihood() + 1e-4


def test_a_fragment_whose_root_is_never_reached_has_no_weight(tsg_path):
    model = bp.load(tsg_path).model
    unreached = replace(model.refinements[0], frequency=0 * model.refinements[0].frequency)
    fragments = learned_fragments(GrammarView(replace(model, refinements=[unreached])))
    assert len(fragments) == len(learned_fragments(GrammarView(model)))
    assert all(it.weight == 0 < it.probability for it in fragments)


@pytest.mark.parametrize("moved_to_a_class", [False, True])
def test_a_private_subtag_without_its_word_is_refused(tsg_path, moved_to_a_class):
    model = bp.load(tsg_path).model
    view, refinement = GrammarView(model), model.refinements[0]
    (tag,) = view.named("DT")
    symbols, emissions = model.lexicon.entry_symbols(model.base), refinement.emissions.copy()
    places = offsets(refinement.sizes[symbols])[:-1][symbols == tag] + view.latent_sizes[tag]
    emissions[places], emissions[places[0]] = 0, moved_to_a_class
    damaged = replace(model, refinements=[replace(refinement, emissions=emissions)])
    with pytest.raises(bp.InputError, match=r"tsg\.bp: the model's fragments are damaged"):
        learned_fragments(GrammarView(damaged, source="tsg.bp"))


def test_the_search_for_constraints_ends_when_its_pool_is_closed():
    corpus = corpus_of(flatten(toy_trees(20)))
    with Workers(2) as workers, pytest.raises(KeyboardInterrupt):
        workers.closed = True
        list(workers.map(lambda size: constraint_set(corpus, 100, size), [3]))

"""Tree substitution grammars beside plain split-merge, and the analyses of Ferraro, Post and Van Durme 2012.

A treebank is a folder with train.mrg, dev.txt and dev.gold. Nothing here has a span model.

  compare   whole commands on one thread: F1, training time and memory, parsing time
  products  two grammars of either kind, or one of each
  analyse   fragments after two cycles, clusters of the universal tags after three, and the splits of X after four
"""

import argparse
from collections import Counter
from dataclasses import replace
from math import log
from pathlib import Path

import numpy as np
from common import arguments, f1, header, measure, ours, row

import berkeleyparse as bp
from berkeleyparse.inference.scorer import Scorer, Underivable
from berkeleyparse.reports.expansions import Expansions
from berkeleyparse.reports.fragments import SITE, learned_fragments
from berkeleyparse.reports.view import GrammarView
from berkeleyparse.runtime.threads import Workers
from berkeleyparse.training.cycle import run_cycle, xbar_grammar
from berkeleyparse.training.em import EM, Corpus
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.settings import Settings
from berkeleyparse.training.tag_map import load_tag_map, universal_tags
from berkeleyparse.training.treebank import flatten

METHODS = ("latent", "tsg")


def compare(options: argparse.Namespace) -> None:
    folder, parsed = options.treebank, options.work / "dev.parsed"
    header("Cycles", "Method", "Fragments", "Dev F1", "Training CPU s", "Peak MB", "Parsing CPU s")
    for cycles in options.cycles:
        for method in METHODS:
            model = options.work / f"{folder.name}-{method}-{cycles}.bp"
            flags = "--method", method, "--cycles", cycles, "--no-span-model", "--threads", 1
            training = measure(ours("train", folder / "train.mrg", "-o", model, *flags))
            parsing = measure(ours("parse", "-m", model, "--threads", 1), folder / "dev.txt", parsed)
            view = GrammarView(bp.load(model).model)
            kept = view.model.training["cycle"]
            figures = f"{f1(folder / 'dev.gold', parsed):.2f}", f"{training.cpu:.0f}", f"{training.megabytes:.0f}"
            name = f"{cycles}" + f" (kept {kept})" * (kept != cycles)
            row(name, method, f"{len(learned_fragments(view)):,}", *figures, f"{parsing.cpu:.0f}")


def products(options: argparse.Namespace) -> None:
    trees, gold = (bp.read_treebank(options.treebank / name) for name in ("train.mrg", "dev.gold"))
    header("Cycles", "latent", "tsg", "latent + latent", "latent + tsg", "tsg + tsg")
    for cycles in options.cycles:
        latent, tsg = (bp.train(trees, method=it, cycles=cycles, members=2, span_model=False) for it in METHODS)
        alone = [replace(model, refinements=model.refinements[:1]) for model in (latent, tsg)]
        models = *alone, latent, replace(latent, refinements=[latent.refinements[0], tsg.refinements[1]]), tsg
        parses = (bp.Parser(model).parse_many(tree.words for tree in gold) for model in models)
        row(cycles, *(f"{bp.evaluate(gold, trees).f1:.2f}" for trees in parses))


def analyse(options: argparse.Namespace) -> None:
    trees = bp.read_treebank(options.treebank / "train.mrg")[: options.trees]

    def trained(cycles: int, tag_map: str = "", method: str = "tsg") -> GrammarView:
        """The grammar of the last cycle, with no trees held out and no tuning."""
        treebank = flatten(trees, "left", load_tag_map(tag_map) if tag_map else None)
        corpus = Corpus(treebank, learn_lexicon(treebank))
        grammar = xbar_grammar(corpus)
        for cycle in range(1, cycles + 1):
            grammar = run_cycle(EM(corpus, Settings(method=method), Workers(1)), grammar, 0, cycle)
        training = {"tag_map": treebank.tag_map} if tag_map else {}
        return GrammarView(bp.Model(treebank.base, corpus.words.lexicon, [grammar], training=training))

    list_fragments(trained(2))
    view = trained(3, tag_map="universal")
    list_fragments(view)
    header("Subtag", "Top words")
    expansions = Expansions(view, with_subsymbols=True)
    for tag in (symbol for name in ("NOUN", "VERB", "PRON") for symbol in view.named(name)):
        for number in view.listed(tag):
            row(view.subsymbol_name(tag, number), " ".join(map(str, expansions.top(tag, [number], 5))))
    gold = bp.read_treebank(options.treebank / "dev.gold")
    for method in METHODS:
        print(f"\nThe splits of X, {method}")
        recover(trained(4, tag_map="X", method=method), gold)


def list_fragments(view: GrammarView) -> None:
    fragments = learned_fragments(view)
    header("Rules", "Uses in 100 trees", "Fragment")
    sized = [(sum(node.children != (SITE,) for node in it.tree.subtrees()), it) for it in fragments]
    for size in sorted({rules for rules, _ in sized})[:3]:
        for fragment in [it for rules, it in sized if rules == size][:8]:
            row(size, f"{100 * fragment.weight:.1f}", f"`{fragment.text}`")


def recover(view: GrammarView, gold: list[bp.Tree]) -> None:
    """Each word of the dev trees takes its subtag in the best derivation of its gold tree.

    A fragment's own word has a private subtag, which would be pure by construction. It takes its likeliest latent one.
    """
    model, tag = view.model, view.base.first_tag
    universal = universal_tags({name for tree in gold for name in tree.tags})
    scorer, latent, words = Scorer(model, 0, 1000), len(view.listed(tag)), view.words(tag)
    joint = (words.probabilities * view.shares(tag))[:, :latent]
    usual = dict(zip((view.vocabulary[number] for number in words.numbers), joint.argmax(axis=1).tolist(), strict=True))
    pairs: Counter[tuple[int, str]] = Counter()
    left_out = private = 0
    for tree in gold:
        try:
            labels = scorer.annotate(tree, subsymbols=True, binarized=False).tags
        except Underivable:
            left_out += 1
            continue
        for word, name, label in zip(tree.words, tree.tags, labels, strict=True):
            subtag = int(label.rpartition("-")[2])
            private += subtag >= latent
            pairs[subtag if subtag < latent else usual.get(word, usual.get(word.lower(), 0)), universal[name]] += 1
    names = sorted(set(universal.values()))
    table = np.array([[pairs[subtag, name] for name in names] for subtag in range(latent)])
    header("Subtag", "Top words", "Universal tag", "Purity")
    expansions = Expansions(view, with_subsymbols=True)
    for subtag, counts in enumerate(table):
        top = " ".join(map(str, expansions.top(tag, [subtag], 3)))
        row(f"X-{subtag}", top, names[counts.argmax()], f"{counts.max() / max(counts.sum(), 1):.0%}")
    total = table.sum()
    entropies = entropy(table.sum(axis=0)) + entropy(table.sum(axis=1))
    print(f"\nMany-to-one accuracy {table.max(axis=1).sum() / total:.1%}", end=", ")
    print(f"against {table.sum(axis=0).max() / total:.1%} for the commonest tag", end="; ")
    print(f"V-measure {2 * (1 - entropy(table) / entropies):.3f}; {latent} subtags", end="; ")
    print(f"{private / total:.0%} of words in fragments", end="; ")
    print(f"{left_out} of {len(gold)} trees have a rule that the grammar lacks")


def entropy(counts: np.ndarray) -> float:
    return -sum(share * log(share) for share in counts.ravel() / counts.sum() if share)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("task", choices=["compare", "products", "analyse"])
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--cycles", type=int, nargs="+", default=[2])
    parser.add_argument("--trees", type=int, help="analyse: train on the first so many")
    options = parser.parse_args()
    globals()[options.task](options)


if __name__ == "__main__":
    main()

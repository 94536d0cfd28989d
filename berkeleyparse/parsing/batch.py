"""One record for each sentence of a batch, whatever happens to it in the search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from berkeleyparse.grammar.lexicon import Emissions
from berkeleyparse.parsing.results import Results, sentence_nodes
from berkeleyparse.parsing.search import Parses, Prepared, Search
from berkeleyparse.parsing.sentences import Sentence
from berkeleyparse.trees.normalize import category
from berkeleyparse.trees.tree import ROOT, Tree, escape

MAX_LENGTH = 500
BATCH_WORDS = 1000  # enough to keep the span model's products efficient, and few enough to stay in cache
FLAT_LABEL = "X"
OTHER_TAGS = 1e-20  # what is left to a word's other tags when the given ones admit no parse


def batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """Runs of about BATCH_WORDS words. If ``sentences`` raises, those before the fault come first."""
    batch: list[Sentence] = []
    words = 0
    try:
        for sentence in sentences:
            batch.append(sentence)
            words += len(sentence.words) + 1
            if words >= BATCH_WORDS:
                yield batch
                batch, words = [], 0
    except Exception:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


class BatchResult:
    """``special`` has the trees that do not come from ``parses``; the other sentences are there in order."""

    def __init__(self, results: Results, sentences: list[Sentence]) -> None:
        self.results, self.sentences = results, sentences
        self.parses: Parses | None = None
        self.searched: list[int] = []
        self.special: dict[int, Tree] = {}
        self.warnings: list[str] = []

    def warn(self, sentence: Sentence, message: str) -> None:
        self.warnings.append(f"{sentence.source}:{sentence.line}: {message}")

    @property
    def fallbacks(self) -> int:
        return sum(tree.fallback for tree in self.special.values())

    def trees(self) -> list[Tree]:
        trees = dict(self.special)
        for number, nodes in zip(self.searched, sentence_nodes(self.parses) if self.parses else (), strict=True):
            if number not in trees:
                trees[number] = self.results.tree(nodes, self.sentences[number].words)
        return [trees[number] for number in range(len(self.sentences))]

    def lines(self) -> list[str]:
        """``str`` of each tree."""
        words = [self.sentences[number].words for number in self.searched]
        lines = dict(zip(self.searched, self.results.lines(self.parses, words) if self.parses else (), strict=True))
        lines.update((number, str(tree)) for number, tree in self.special.items())
        return [lines[number] for number in range(len(self.sentences))]


class BatchParser:
    def __init__(self, search: Search, max_length: int) -> None:
        self.search, self.max_length, self.model = search, max_length, search.model
        self.results = Results(self.model.base)
        self.tag_names = self.model.base.names[self.model.base.first_tag :]
        self.tag_numbers = {escape(name): number for number, name in enumerate(self.tag_names)}

    def parse(self, sentences: list[Sentence]) -> BatchResult:
        result = BatchResult(self.results, sentences)
        for number, sentence in enumerate(sentences):
            length = len(sentence.words)
            if length > self.max_length:
                limit = f"{length} tokens are over the limit of {self.max_length}"
                result.warn(sentence, f"{limit}, so the tree is flat; split the sentence, or raise --max-length")
                result.special[number] = self._flat_tree(sentence)
            elif length:
                result.searched.append(number)
            else:
                result.special[number] = Tree(ROOT, ())
        if result.searched:
            searched = [sentences[number] for number in result.searched]
            result.parses = self.search.run(self._prepare(searched, 0, result))
            for place in np.flatnonzero(~result.parses.found):
                result.special[result.searched[place]] = self._rescue(searched[place], result)
        return result

    def _rescue(self, sentence: Sentence, result: BatchResult) -> Tree:
        if sentence.tags and any(sentence.tags):
            parses = self.search.run(self._prepare([sentence], OTHER_TAGS))
            if parses.found[0]:
                result.warn(sentence, "the given tags admit no parse, so some were changed")
                return self.results.tree(parses.nodes, sentence.words)
        result.warn(sentence, "the grammar has no parse, so the tree is flat")
        return self._flat_tree(sentence)

    def _flat_tree(self, sentence: Sentence) -> Tree:
        """Each word under its likeliest tag."""
        prepared = self._prepare([sentence], 0)
        best = (prepared.emissions.scores * self.model.lexicon.tag_counts).argmax(axis=1)[prepared.tokens.types]
        leaves = [Tree(self.tag_names[tag], (word,)) for tag, word in zip(best.tolist(), sentence.words, strict=True)]
        return Tree(ROOT, [Tree(FLAT_LABEL, leaves)], fallback=True)

    def _prepare(self, sentences: list[Sentence], others: float, result: BatchResult | None = None) -> Prepared:
        """Look the words up. One with a given tag keeps ``others`` of its score under every other tag."""
        prepared = Prepared.of(self.model, [sentence.words for sentence in sentences])
        if not any(sentence.tags for sentence in sentences):
            return prepared
        tokens = prepared.tokens.untied()
        types = prepared.tokens.types
        scores, entries = prepared.emissions.scores[types], prepared.emissions.entries[types]
        for start, sentence in zip(tokens.starts.tolist(), sentences, strict=False):
            for token, name in enumerate(sentence.tags or (), start):
                tag = self.tag_numbers.get(escape(name), self.tag_numbers.get(category(name))) if name else None
                if tag is not None:
                    scores[token] *= others
                    scores[token, tag] = 1
                elif name and result:
                    result.warn(sentence, f"the model has no tag {name[:40]!r}, so that word's tag is left free")
        return Prepared(self.model, tokens, Emissions(scores, entries))

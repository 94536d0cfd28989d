import pickle
import random
import sys
from dataclasses import replace

import numpy as np
import pytest

from berkeleyparse import Tree
from berkeleyparse.grammar import spelling
from berkeleyparse.grammar._words import Names
from berkeleyparse.grammar.lexicon import SPELLING_WEIGHT, BackoffLexicon
from berkeleyparse.grammar.signatures import signature_classes
from berkeleyparse.grammar.vocabulary import Vocabulary, canonical
from berkeleyparse.training.lexicon import learn_lexicon
from berkeleyparse.training.treebank import flatten


def likeliest_tag(base, lexicon, word):
    tokens = lexicon.vocabulary.look_up([["x", word]])
    return base.names[base.first_tag + (lexicon.emissions(tokens).scores[-1] * lexicon.tag_counts).argmax()]


def test_look_up_against_its_formula(vector_path, toy_model):
    lexicon = toy_model.lexicon
    tokens = lexicon.vocabulary.look_up([["The", "dog", "Zork", "famous", "Sees", "北京"]])
    found, first_word = lexicon.emissions(tokens), len(lexicon.vocabulary.classes)
    for i, (word, lower, classes, features) in enumerate(zip(*tokens[2:6], strict=True)):
        guess = np.exp(lexicon.tag_weights[features[features >= 0], : len(lexicon.tag_counts)].sum(axis=0))
        counts, entries = np.zeros(len(guess)), {}
        for key in [*classes[classes >= 0], *(first_word + known for known in (lower, word) if known >= 0)]:
            for entry in range(*lexicon.entry_starts[key : key + 2]):
                entries[lexicon.entry_tags[entry]] = entry
                counts[lexicon.entry_tags[entry]] = lexicon.entry_counts[entry] * (
                    key == first_word + word >= first_word
                )
        posterior = (counts + SPELLING_WEIGHT * guess / guess.sum()) / (counts.sum() + SPELLING_WEIGHT)
        np.testing.assert_allclose(found.scores[i], posterior * max(counts.sum(), 1) / lexicon.tag_counts, rtol=1e-3)
        assert dict(enumerate(found.entries[i])) == entries


@pytest.mark.parametrize(
    ("letters", "patterns"),
    [
        ("bdkmort", {"ADV": "{}ly", "V": "un{}", "NAME": "Z{}", "NUM": "{}7"}),
        ("бдкморт", {"ADJ": "{}ый", "V": "пере{}", "NAME": "Ж{}"}),
        ("山川田中本日", {"N": "{}", "V": "{}る", "LOAN": "カ{}タ"}),
    ],
)
def test_spelling_is_learned_in_any_script(letters, patterns):
    rng = np.random.default_rng(0)

    def word(tag):
        return patterns[tag].format("".join(rng.choice(list(letters), 5)))

    treebank = flatten(
        Tree("ROOT", [Tree(tag, [word(tag)]) for tag in rng.permutation(list(patterns))]) for _ in range(60)
    )
    lexicon = learn_lexicon(treebank).lexicon
    assert [likeliest_tag(treebank.base, lexicon, word(tag)) for tag in patterns] == list(patterns)


@pytest.mark.parametrize(
    ("word", "shape"), [("dog", "a"), ("Pax-6", "Aa-0"), ("ÞÓR", "A"), ("食べる", "字あ"), ("a1b2c3d", "a0a~a")]
)
def test_shape(word, shape):
    assert spelling.shape(word) == shape


def test_other_spellings_of_a_known_word_find_it():
    known = ["café", "-LRB-", "f-LRB-x-RRB-", "``", "n't", "--"]
    vocabulary = learn_lexicon(flatten([Tree("ROOT", [Tree("W", [word]) for word in known])])).lexicon.vocabulary
    tokens = vocabulary.look_up([["cafe\u0301", "(", "f(x)", "“", "n’t", "—"]])
    assert [vocabulary.words[word] for word in tokens.words] == known


@pytest.mark.parametrize("seed", range(5))
def test_a_backoff_lexicon_takes_the_narrowest_entry_times_the_narrower_weights(seed):
    rng, tag_count = np.random.default_rng(seed), 6
    classes, words = ["", "UNK-LC", "UNK-CAPS", "=CD"], ["dog", "Cat"]
    vocabulary = Vocabulary(words, np.ones(2, np.int32), np.zeros(2, np.int32), classes, [], "english+chinese")
    present = rng.random((len(classes) + len(words), tag_count)) < 0.5
    present[0], present[-1] = True, present[-1] | ~present[-2]
    keys, tags = np.nonzero(present)
    scores, weights = rng.random(len(keys), np.float32), rng.random(len(present), np.float32)
    starts = np.searchsorted(keys, range(len(present) + 1)).astype(np.int32)
    lexicon = BackoffLexicon(vocabulary, starts, tags.astype(np.int32), np.ones_like(scores), scores, weights)
    paths = {"dog": [0, 4], "Cat": [0, 5], "cow": [0, 1], "Dog": [0, 2], "?": [0], "三": [0, 3], "x三": [0, 1, 3]}
    tokens = vocabulary.look_up([list(paths)])
    found, entries = lexicon.emissions(tokens), {pair: entry for entry, pair in enumerate(zip(keys, tags, strict=True))}
    for row, path in zip(tokens.types, paths.values(), strict=True):
        for tag in range(tag_count):
            depth = max(depth for depth, key in enumerate(path) if present[key, tag])
            entry = entries[path[depth], tag]
            assert found.entries[row, tag] == entry
            assert found.scores[row, tag] == pytest.approx(scores[entry] * weights[path[depth + 1 :]].prod())


@pytest.mark.parametrize("signatures", [None, "english"])
@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_describes_any_token_as_python_does(seed, signatures):
    rng = random.Random(seed)
    alphabets = ["abAB", "aA19-.", "ab()'\\ \t\0[`", "aAéÉ字’\U0001f600", [chr(code) for code in range(128)]]
    pool = ["".join(rng.choices(rng.choice(alphabets), k=rng.choice([1, 2, 3, 5, 8, 9, 17, 101]))) for _ in range(900)]
    pool += [word.lower() for word in pool] + ["--", "...", "—", "``", '"']
    words = list(dict.fromkeys(map(canonical, rng.sample(pool, 700))))
    usual_tags = np.array([rng.choice([0, 7, 45, 4999]) for _ in words], np.int32)
    bare = Vocabulary(words, np.ones(len(words), np.int32), usual_tags, [""], [], signatures)

    def names(token, initial):
        word = token if token in words else bare._known_spelling(token)
        if not signatures:
            return word, spelling.Spelling(word).classes(), bare.features_of(spelling.Spelling(word), initial)
        return word, [""] if word in words else signature_classes(signatures, word, initial, word.lower() in words), []

    seen = [names(token, rng.random() < 0.5) for token in rng.sample(pool, 1000)]
    classes, features = (list(dict.fromkeys(name for row in seen for name in row[part])) for part in (1, 2))
    sentences = [rng.choices(pool, k=rng.randint(1, 4)) for _ in range(1000)]
    tokens = replace(bare, classes=classes, features=features).look_up(sentences)
    keys = [(token, not at) for sentence in sentences for at, token in enumerate(sentence)]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    assert tokens.types.tolist() == [numbers[key] for key in keys]
    assert np.diff(tokens.starts).tolist() == list(map(len, sentences))
    for key, row in numbers.items():
        word, its_classes, its_features = names(*key)
        for found, known, wanted in [
            ([tokens.words[row], tokens.lower[row]], words, [word, word.lower()]),
            (tokens.classes[row], classes, its_classes),
            (tokens.features[row], features, its_features),
        ]:
            expected = [known.index(name) if name in known else -1 for name in wanted]
            assert list(found) == expected + [-1] * (len(found) - len(expected)), key


@pytest.mark.parametrize("as_lines", [False, True])
def test_names_are_a_list_that_finds_its_items(as_lines):
    items = ["", "a", "a\0", "don’t", "\ud800", "12345678", "123456789", "12345678-9", "字" * 9, "A"]
    names = Names("\n".join(items).encode("utf-8", "surrogatepass") if as_lines else items)
    assert (list(names), names[-1], names[2:5], pickle.loads(pickle.dumps(names))) == (items, "A", items[2:5], items)
    assert [names.find(it) for it in [*items, "b", "123456780", "字" * 8]] == [*range(len(items)), -1, -1, -1]
    assert names.with_any(b"-\xe2") == [3, 7]


def test_the_word_cache_keeps_no_long_token():
    vocabulary = learn_lexicon(flatten([Tree.from_string("(ROOT (S (DT the) (NN dog)))")])).lexicon.vocabulary
    token = "Long" * 1000
    holders = sys.getrefcount(token)
    found = vocabulary.look_up([[token, "dog", token]])[:-1]  # the last field is the sentences themselves
    assert sys.getrefcount(token) == holders
    short = vocabulary.look_up([["Long" * 5, "dog", "Long" * 5]])[:-1]
    assert [table.tolist() for table in found] == [table.tolist() for table in short]

"""A small made-up language, for tests that need a treebank. Its trees are model-labelled: a program draws them.

Subjects and objects take different pronouns and verbs agree in number, which an X-bar grammar cannot know.
"""

import random

from berkeleyparse import Tree

NOUNS = ["dog", "cat", "bird", "farmer", "robot", "teacher", "garden", "river"]
VERBS = ["see", "like", "follow", "help", "hear"]
SYLLABLES = ["ba", "ko", "mi", "tu", "re", "lo", "fi", "da"]


def _made_up(rng):
    return "".join(rng.choices(SYLLABLES, k=3))


def _noun_phrase(rng, plural, subject, depth):
    chance = rng.random()
    if chance < 0.2:
        return f"(NP (PRP {[['him', 'them'], ['he', 'they']][subject][plural]}))"
    if chance < 0.3 and not plural:
        return f"(NP (NNP {_made_up(rng).title()}))"
    if chance < 0.5 and depth < 3 and not subject:
        inner = _noun_phrase(rng, rng.random() < 0.5, False, depth + 1)
        return f"(NP {_noun_phrase(rng, plural, False, 3)} (PP (IN of) {inner}))"
    adjectives = "".join(f"(JJ {rng.choice(['old', 'red', _made_up(rng) + 'ous'])}) " for _ in range(rng.randrange(3)))
    return f"(NP (DT the) {adjectives}(NN {rng.choice(NOUNS)}{'s' * plural}))"


def _verb_phrase(rng, ending, depth):
    chance = rng.random()
    if chance < 0.15:
        return f"(VP (VB sleep{ending}))"
    if chance < 0.3 and depth < 2:
        return f"(VP (VB say{ending}) (SBAR {_clause(rng, depth + 1)}))"
    place = f" (PP (IN near) {_noun_phrase(rng, False, False, depth + 1)})" if chance > 0.7 else ""
    return f"(VP (VB {rng.choice(VERBS)}{ending}) {_noun_phrase(rng, rng.random() < 0.5, False, depth)}{place})"


def _clause(rng, depth, end=""):
    plural = rng.random() < 0.5
    return f"(S {_noun_phrase(rng, plural, True, depth)} {_verb_phrase(rng, 's' * (not plural), depth)}{end})"


def toy_trees(count, seed=0):
    rng = random.Random(seed)
    texts = []
    for _ in range(count):
        chance = rng.random()
        if chance < 0.05:
            texts.append("( (FRAG (S (VP (VB stop)))) )")  # a chain of four unary rules
        elif chance < 0.1:
            texts.append(f"( {_clause(rng, 1)} (CC and) {_clause(rng, 1)} )")  # a root with three children
        else:
            texts.append(f"( {_clause(rng, 0, ' (. .)')} )")
    return [Tree.from_string(text) for text in texts]


def with_functions(tree):
    """The tree with function tags on its subjects and places."""
    return Tree.from_string(str(tree).replace("(S (NP ", "(S (NP-SBJ ").replace("(PP (IN near", "(PP-LOC-CLR (IN near"))

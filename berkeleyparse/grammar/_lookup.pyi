from berkeleyparse.grammar.lexicon import BackoffLexicon, SpellingLexicon
from berkeleyparse.grammar.vocabulary import Tokens
from berkeleyparse.runtime.arrays import Floats, Ints

def fill_emissions(
    lexicon: SpellingLexicon, tokens: Tokens, spelling_weight: float, scores: Floats, entries: Ints
) -> None: ...
def fill_backed_off(lexicon: BackoffLexicon, tokens: Tokens, scores: Floats, entries: Ints) -> None: ...

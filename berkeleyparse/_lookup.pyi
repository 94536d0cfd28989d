from berkeleyparse.arrays import Floats, Ints
from berkeleyparse.grammar.lexicon import Lexicon
from berkeleyparse.grammar.vocabulary import Tokens

def fill_emissions(lexicon: Lexicon, tokens: Tokens, spelling_weight: float, scores: Floats, entries: Ints) -> None: ...

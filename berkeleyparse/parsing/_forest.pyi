from typing import Any

from numpy.typing import NDArray

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.lexicon import Emissions
from berkeleyparse.grammar.vocabulary import Tokens
from berkeleyparse.runtime.arrays import Flags, Floats, Ints

PARSED: int
UNDERIVABLE: int
NO_ROOT: int
TOO_LARGE: int
REFUSED: int
LOST: int
FREE: int
CLOSED: int

class Grammar:
    def __init__(self, base: BaseGrammar, probabilities: Floats) -> None: ...

class Batch:
    def __init__(self, tokens: Tokens, emissions: Emissions, first_tag: int) -> None: ...
    def constrain(self, starts: Ints, rows: Ints, allowed: Flags) -> None: ...

class FirstPass: ...

class Forest:
    length: int
    item_count: int
    edge_count: int
    dense_steps: float
    is_decoded: bool
    def __init__(self, grammar: Grammar, step_limit: float) -> None: ...
    def memory(self) -> int: ...
    def arrays(self) -> tuple[NDArray[Any], NDArray[Any], Ints]: ...
    def best_edges(self) -> list[int]: ...

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.runtime.arrays import Floats, Ints

class CheapestTree:
    def __init__(
        self, base: BaseGrammar, rule_costs: Floats, tag_costs: Floats, rows: Ints, span_costs: Floats
    ) -> None: ...
    def nodes(self) -> list[tuple[int, int, int]]: ...

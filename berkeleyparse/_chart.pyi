from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.grammar.refinement import Refinement
from berkeleyparse.grammar.rules import RuleTable
from berkeleyparse.runtime.arrays import Ints

WORD: int

class Pass:
    threshold: float
    member_weight: float
    level_number: int
    table: RuleTable
    def __init__(
        self,
        base: BaseGrammar,
        refinement: Refinement,
        level: int,
        entry_symbols: Ints,
        before: tuple[int, float] | None,
        threshold: float,
        member_weight: float,
        cutoff: float,
        rare_rows: float = 0,
    ) -> None: ...

class Chart:
    threshold: float
    member_weight: float
    likelihood: float
    def memory(self) -> int: ...

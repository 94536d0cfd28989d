from berkeleyparse.grammar.refinement import Refinement
from berkeleyparse.grammar.rules import RuleTable
from berkeleyparse.runtime.arrays import Ints

class Pass:
    least: float
    vote: float
    level_number: int
    table: RuleTable
    def __init__(
        self,
        refinement: Refinement,
        level: int,
        entry_symbols: Ints,
        before: tuple[int, float] | None,
        least: float,
        vote: float,
        cutoff: float,
    ) -> None: ...

class Chart:
    likelihood: float
    def memory(self) -> int: ...

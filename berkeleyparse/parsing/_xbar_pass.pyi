from berkeleyparse.grammar.dense import DenseTables
from berkeleyparse.parsing._forest import FirstPass

FULL_LENGTH: int
BAND: int
MARGIN: int

class DenseGrammar:
    def __init__(self, tables: DenseTables) -> None: ...

class XBarPass(FirstPass):
    def __init__(
        self, xbar: DenseGrammar, threshold: float, coarse: DenseGrammar | None = None, coarse_threshold: float = 0
    ) -> None: ...

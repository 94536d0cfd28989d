from berkeleyparse.grammar.dense import DenseTables
from berkeleyparse.parsing._forest import Batch, FirstPass

class DenseGrammar:
    def __init__(self, tables: DenseTables) -> None: ...

class XBarPass(FirstPass):
    derived: bool
    def __init__(
        self, batch: Batch, xbar: DenseGrammar, least: float, coarse: DenseGrammar | None, coarse_least: float
    ) -> None: ...

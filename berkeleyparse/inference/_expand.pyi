from berkeleyparse._chart import Chart, Pass
from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.inference._graph import Graph
from berkeleyparse.parsing._forest import Batch, Forest

class Expansion:
    def __init__(
        self, base: BaseGrammar, forest: Forest, chart: Chart, step: Pass, batch: Batch, sentence: int
    ) -> None: ...
    def above(self, least: float, limit: int) -> Graph | None: ...

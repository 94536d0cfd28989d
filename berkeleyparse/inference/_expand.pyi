from berkeleyparse._chart import Chart
from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.inference._graph import Graph
from berkeleyparse.parsing._forest import Forest

class Expansion:
    def __init__(self, base: BaseGrammar, forest: Forest, chart: Chart) -> None: ...
    def above(self, threshold: float, limit: int) -> Graph | None: ...

from collections.abc import Callable, Sequence

from berkeleyparse._chart import Chart, Pass
from berkeleyparse.parsing._forest import Batch, FirstPass, Forest
from berkeleyparse.runtime.arrays import Floats, Ints

class Cascade:
    passes: tuple[Pass, ...]
    def __init__(self, passes: Sequence[Pass], bonuses: Floats, objective: int) -> None: ...
    def parse(
        self,
        forest: Forest,
        chart: Chart,
        first_pass: FirstPass | None,
        batch: Batch,
        sentences: Ints,
        nodes: Ints,
        edge_limit: int,
        observer: Callable[[int, int, Forest, Chart], None] | None,
    ) -> Ints: ...

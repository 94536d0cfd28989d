from berkeleyparse._forest import Batch
from berkeleyparse.arrays import Floats, Ints
from berkeleyparse.grammar.refinement import Refinement

class Deriver:
    def __init__(self, refinement: Refinement, entry_tags: Ints, first_tag: int) -> None: ...
    def derive(self, tree: Ints, batch: Batch, scores: Floats | None = None) -> tuple[float, Ints]: ...

from berkeleyparse.grammar.refinement import Refinement
from berkeleyparse.parsing._forest import Batch
from berkeleyparse.runtime.arrays import Floats, Ints

class Deriver:
    def __init__(self, refinement: Refinement, entry_symbols: Ints) -> None: ...
    def derive(self, tree: Ints, batch: Batch) -> tuple[float, Ints, Floats]: ...

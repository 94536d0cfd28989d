from berkeleyparse._em import Expectation
from berkeleyparse.runtime.arrays import Ints

class Viterbi(Expectation):
    def choose(self, trees: Ints, edges: Ints, subsymbols: Ints) -> None: ...

from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.parsing._forest import FirstPass
from berkeleyparse.runtime.arrays import Floats
from berkeleyparse.spans.network import Weights

class SpanPass(FirstPass):
    def __init__(
        self,
        base: BaseGrammar,
        weights: Weights,
        starts: Floats,
        ends: Floats,
        threshold: float,
        pass_weight: float,
        decode_weight: float,
    ) -> None: ...

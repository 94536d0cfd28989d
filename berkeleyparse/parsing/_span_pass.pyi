from berkeleyparse.grammar.base import BaseGrammar
from berkeleyparse.parsing._forest import FirstPass
from berkeleyparse.runtime.arrays import Floats
from berkeleyparse.spans._narrow import NarrowNetwork

class SpanPass(FirstPass):
    def __init__(
        self,
        base: BaseGrammar,
        network: NarrowNetwork,
        starts: Floats,
        ends: Floats,
        threshold: float,
        pass_weight: float,
        decode_weight: float,
    ) -> None: ...

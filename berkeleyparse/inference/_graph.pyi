from berkeleyparse.parsing._forest import Forest
from berkeleyparse.runtime.arrays import Floats

class Graph:
    length: int
    vertex_count: int
    arc_count: int
    def __init__(self, length: int) -> None: ...

def decoded_graph(forest: Forest, bonuses: Floats) -> Graph: ...

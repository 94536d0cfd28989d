from berkeleyparse._graph import Graph
from berkeleyparse.arrays import Floats, Ints

def best_trees(graph: Graph, k: int, first_hidden: int, end_hidden: int) -> tuple[Ints, Floats]: ...

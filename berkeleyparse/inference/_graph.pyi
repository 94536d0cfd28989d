from berkeleyparse.parsing._forest import Forest

class Graph:
    length: int
    vertex_count: int
    arc_count: int
    def __init__(self, length: int) -> None: ...

def decoded_graph(forest: Forest) -> Graph: ...

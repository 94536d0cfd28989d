from collections.abc import Iterable

from berkeleyparse.runtime.arrays import Ints

class Pieces:
    def __init__(self, strings: Iterable[str]) -> None: ...

def bracketed(trees: Ints, openings: Pieces, depths: Ints, words: Pieces) -> str: ...

from collections.abc import Callable, Iterable, Sequence

from berkeleyparse.runtime.arrays import Ints

class Numbers:
    def __init__(self, strings: Iterable[str]) -> None: ...
    def find(self, string: str, /) -> int: ...
    def __contains__(self, string: str) -> bool: ...

class Describer:
    def __init__(
        self,
        words: Numbers,
        classes: Numbers,
        features: Numbers,
        usual_tags: Ints,
        has_signatures: bool,
        others: Callable[[str, bool], bytes],
    ) -> None: ...
    def look_up(self, sentences: Sequence[Sequence[str]]) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]: ...

"""The entry point behind ``nlp.add_pipe("berkeleyparse")``.

spaCy imports this whenever it builds any pipeline. So it imports nothing else of ours, and registers no
extension attributes: their names may be wanted by others.
"""

from collections.abc import Callable

from spacy.language import Language
from spacy.tokens import Doc

DEFAULTS = {
    "model": None,
    "pruning": "default",
    "decoder": "max-rule-product",
    "members": None,
    "span_model": True,
    "max_length": 500,
    "time_limit": None,
    "function_tags": False,
    "threads": 1,
}


@Language.factory("berkeleyparse", default_config=DEFAULTS, assigns=["token.tag", "token.is_sent_start", "doc.sents"])
def make_component(
    nlp: Language,
    name: str,
    model: str | None,
    pruning: str,
    decoder: str,
    members: int | None,
    span_model: bool,
    max_length: int,
    time_limit: float | None,
    function_tags: bool,
    threads: int | None,
) -> Callable[[Doc], Doc]:
    from berkeleyparse.interop.spacy_component import Component

    component = Component(
        name,
        model,
        threads,
        pruning=pruning,
        decoder=decoder,
        members=members,
        span_model=span_model,
        max_length=max_length,
        time_limit=time_limit,
        function_tags=function_tags,
    )
    component.set_error_handler(nlp.default_error_handler)
    return component

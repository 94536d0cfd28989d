"""A latent-variable constituency parser.

>>> import berkeleyparse as bp
>>> print(bp.load().parse(["It", "works", "."]))
( (S (NP (PRP It)) (VP (VBZ works)) (. .)) )
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from berkeleyparse.errors import InputError
    from berkeleyparse.evaluation.scores import evaluate
    from berkeleyparse.grammar.model import Model
    from berkeleyparse.inference.analysis import Analysis
    from berkeleyparse.parsing.parser import Parser, load
    from berkeleyparse.training.trainer import train
    from berkeleyparse.trees.reader import read_treebank
    from berkeleyparse.trees.tree import Tree

__version__ = "0.1.0"
__all__ = ["Analysis", "InputError", "Model", "Parser", "Tree", "evaluate", "load", "read_treebank", "train"]

# Each name is imported on first use, so that a command starts without the parts that it does not need.
_MODULES = {
    "Analysis": "inference.analysis",
    "InputError": "errors",
    "Model": "grammar.model",
    "Parser": "parsing.parser",
    "Tree": "trees.tree",
    "evaluate": "evaluation.scores",
    "load": "parsing.parser",
    "read_treebank": "trees.reader",
    "train": "training.trainer",
}


def _is_built(folder: str) -> bool:
    return os.path.isdir(folder) and any(name.endswith((".so", ".pyd")) for name in os.listdir(folder))


# Python started in a clone finds the source first, and that has no kernels. Use the installed copy instead.
if not _is_built(__path__[0]):
    __path__[:0] = [folder for root in sys.path if _is_built(folder := os.path.join(root, __name__))][:1]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

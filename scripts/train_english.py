"""Train the bundled English model from the CRAFT and GUM training sets.

    python scripts/train_english.py TREEBANKS -o berkeleyparse/models/english.safetensors

TREEBANKS is a folder with craft/train.mrg and gum/train.mrg. No dev set is read.
"""

import argparse
from itertools import chain
from pathlib import Path

from english_treebank import craft_trees, gum_trees

import berkeleyparse as bp
from berkeleyparse.training.held_out import hold_out

GUM_COPIES = 3  # GUM is a quarter of CRAFT's size, and its conventions and genres are the ones wanted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("treebanks", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    held: list[bp.Tree] = []
    gum = list(hold_out(gum_trees(options.treebanks / "gum" / "train.mrg"), held))
    trees = chain(craft_trees(options.treebanks / "craft" / "train.mrg"), gum * GUM_COPIES)
    settings = {"cycles": 5, "span_size": 96, "span_epochs": 6}
    bp.train(trees, dev=held, output=options.output, threads=options.threads, progress=True, **settings)


if __name__ == "__main__":
    main()

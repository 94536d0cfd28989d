"""The standard Wall Street Journal experiment: train on sections 2 to 21, choose on 22, and score 23."""

import argparse
from pathlib import Path

import berkeleyparse as bp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wsj", type=Path, help="the folder that holds 00 to 24")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the model file to write")
    parser.add_argument("--params", type=Path, help="an EVALB parameter file")
    parser.add_argument("--members", type=int, default=1)
    options = parser.parse_args()
    train, dev, test = (
        bp.read_treebank([options.wsj / f"{section:02}" for section in sections])
        for sections in (range(2, 22), [22], [23])
    )
    model = bp.train(train, dev=dev, output=options.output, members=options.members, progress=True)
    for name, span_model in (("default", True), ("no span model", False)):
        trees = bp.Parser(model, span_model=span_model).parse_many(tree.words for tree in test)
        scores = bp.evaluate(test, trees, options.params)
        print(f"{name}: F1 {scores.f1:.2f}, and {scores.short.f1:.2f} up to 40 words")


if __name__ == "__main__":
    main()

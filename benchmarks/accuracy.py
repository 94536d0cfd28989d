"""Dev F1 with default flags, beside the Java parser's.

Each treebank is a folder with train.mrg, dev.txt and dev.gold. One product of four is trained on each, with no
--dev, so that nothing is chosen on the trees that are scored. Its first member is the single grammar. A model
already in the work folder is used as it is.
"""

from pathlib import Path

from common import arguments, f1, header, measure, ours, row

SETTINGS = {
    "One grammar, no span model": ["--members", 1, "--no-span-model"],
    "One grammar": ["--members", 1],
    "Four, no span model": ["--no-span-model"],
    "Four members": [],
}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--java-parses", type=Path, help="a folder with NAME-dev.parsed for each treebank")
    parser.add_argument("--threads", default=2)
    options = parser.parse_args()
    header("Treebank", "Java", *SETTINGS)
    for folder in options.treebanks:
        model, parsed = options.work / f"{folder.name}-4.bp", options.work / f"{folder.name}-dev.parsed"
        if not model.exists():
            measure(ours("train", folder / "train.mrg", "-o", model, "--members", 4, "--threads", options.threads))
        java = options.java_parses and f1(folder / "dev.gold", options.java_parses / parsed.name)
        cells = []
        for flags in SETTINGS.values():
            measure(ours("parse", "-m", model, "--threads", options.threads, *flags), folder / "dev.txt", parsed)
            score = f1(folder / "dev.gold", parsed)
            cells.append(f"{score:.2f} ({score - java:+.2f})" if java else f"{score:.2f}")
        row(folder.name, f"{java:.2f}" if java else "", *cells)


if __name__ == "__main__":
    main()

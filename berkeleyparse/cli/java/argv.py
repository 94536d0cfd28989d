"""Pick the Java parser's single-dash flags out of a command line, and leave our own to argparse."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Flags = Mapping[str, Callable[[str], Any] | None]  # what reads each flag's value; None for a switch

_JVM_OPTION = re.compile(r"-(X.+|D.+|m[sx]\d+[kmgKMG]?|server|client|d64|ea)")
_JVM_PATHS = ("-jar", "-cp", "-classpath")
_PACKAGE = "edu.berkeley.nlp.PCFGLA."
_COMMANDS = {
    "BerkeleyParser": "bp-parse",
    "GrammarTrainer": "bp-train",
    "GrammarTester": "bp-parse and bp-eval",
    "WriteGrammarToTextFile": "bp-grammar export",
    "TreeScorer": "bp-grammar score",
}


def split(
    parser: argparse.ArgumentParser, argv: Sequence[str], flags: Flags, refused: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """The Java flags with their values, and the other arguments. ``refused`` has the advice for those left out.

    The JVM's own arguments are dropped, so that a script need only change the word ``java``.
    """
    spellings = {flag.lower(): flag for flag in [*flags, *refused]}
    given: dict[str, Any] = {}
    rest: list[str] = []
    words = iter(argv)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word in flags:
            read = flags[word]
            given[word] = _value(parser, word, read, next(words, None)) if read else True
        elif word in refused:
            parser.error(f"{word} is not supported: {refused[word]}")
        elif known := spellings.get(word.partition("=")[0].lower()):  # or -outputfile would be -o utputfile
            parser.error(f"no flag is called {word}: write {known}" + " VALUE" * bool(flags.get(known)))
        elif word in _JVM_PATHS:
            _value(parser, word, str, next(words, None))
        elif not _is_for_jvm(parser, word):
            rest.append(word)
    return given, rest


def _value(parser: argparse.ArgumentParser, flag: str, read: Callable[[str], Any], text: str | None) -> Any:
    if text is None:
        parser.error(f"argument {flag}: expected one argument")
    try:
        return read(text)
    except argparse.ArgumentTypeError as error:
        parser.error(f"argument {flag}: {error}")
    except ValueError:
        parser.error(f"argument {flag}: expected a number, not {text!r}")


def _is_for_jvm(parser: argparse.ArgumentParser, word: str) -> bool:
    if word.replace("/", ".").startswith(_PACKAGE):
        command = _COMMANDS.get(word[len(_PACKAGE) :])
        if command != parser.prog:
            parser.error(f"this is not {word}: " + (f"use {command}" if command else "nothing here replaces it"))
        return True
    if word.startswith("-Dfile.encoding=") and not re.fullmatch(r".*=utf-?8", word, re.IGNORECASE):
        parser.error(f"{word} is not supported: name the input's encoding with --encoding (output is always UTF-8)")
    return _JVM_OPTION.fullmatch(word) is not None

"""Cutting one sentence into the words of a treebank.

The patterns read a *shadow* of the text, in which each character stands for its look-alikes: one
apostrophe, one hyphen, one combining mark, one space. The shadow is as long as the text, so its offsets are
the text's. Every pattern either consumes what it scans or scans a bounded stretch, so time is linear.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from berkeleyparse.text.token import Token
from berkeleyparse.text.token_style import TokenStyle

_MARK, _JOINER = "\u0300", "\u200d"
_LOOK_ALIKES = {"’": "'", "\u2010": "-", "\u2011": "-", "\u200b": " ", "\ufeff": " ", _JOINER: _JOINER}
_SKIN_TONES = range(0x1F3FB, 0x1F400)

_ABBREVIATIONS = re.compile(
    r"""(?: Mr|Mrs|Ms|Mx|Messrs|Mme|Mlle|Drs?|Prof|Rev|Hon|Gen|Col|Maj|Capt|Lt|Sgt|Adm|Gov|Sen|Rep|Pres|Jr|Sr
          | St|Mt|Ft|Ave|Blvd|Rd|Inc|Corp|Co|Ltd|Bros|Dept|Univ|Calif|Fla|Jan|Feb|Apr|Aug|Sept?|Oct|Nov|Dec
          | al|approx|cf|etc|viz|vs )\.""",
    re.VERBOSE,
)
_BEFORE_A_NUMBER = re.compile(r"(?:art|ca?|ch|eqs?|ext|figs?|jun|jul|mar|nos?|pp?|sec|vols?)\. *\d", re.I)

_LETTER = r"[^\W\d_]"
_ALNUM = rf"[\w{_MARK}{_JOINER}]"
_TOKEN = re.compile(
    rf"""
      (?P<url> (?:(?:https?|ftp)://|www\.|doi:)\w (?:[^\s<>"“”()\[\]—]|\([\w%,.'-]{{1,64}}\))* )
    | \w[\w.+-]{{0,63}} @ [\w-]{{1,63}} (?:\.[\w-]{{1,63}})+                   # e-mail address
    | (?<!\w) [@\#] {_LETTER}\w*                                               # @name, #topic
    | (?:{_LETTER}|Ph|Sc)\. (?:(?:{_LETTER}|Phil|Sc)\.)+ (?!\w)                # U.S., e.g., Ph.D.
    | (?:US|AU|NZ|HK|[ACRS])\$ | °[CF]\b | C\+\+ | [CF]\#(?!\w)
    | (?<!\S) '(?: \d0s | (?i:s|m|d|re|ve|ll|em|til|cause|n') ) (?![\w'])      # '90s, 'em
    | (?P<word> (?:(?<![^\s(=<>])\.(?=\d))? {_ALNUM}+
        (?: (?: [-/.'] | (?<=\d)[,:](?=\d) | (?<=[A-Z])&(?=[A-Z]) ) {_ALNUM}+ )* )
    | (?<!\S) [:;]-?[()DP] (?![^\s.,!?])                                       # emoticon
    | \.{{2,}} | -{{2,}} | \*+ | `` | ''
    | [\U0001F1E6-\U0001F1FF]{{2}}                                             # flag
    | \S (?:{_MARK}|{_JOINER}\S?)*                                             # any other sign, or an emoji
    """,
    re.VERBOSE,
)
_AFTER_A_URL = ".,;:!?'*…"

# Inside a word: a hyphen, a slash, or a comma that does not mark thousands.
_JOINT = re.compile(r"[-/]|,(?!\d{3}(?!\d))")
_WHOLE = re.compile(r"\d/\d|\d{1,4}/\d\d?/\d{1,4}|(?:\d{3}-){1,2}\d{4}|\d{4}-\d\d-\d\d")  # 1/2, dates, phones
_CLITIC = re.compile(r"(?<=\w)(?:n't|'(?:s|m|d|re|ve|ll))(?=(?:n't|'ve){0,2}$)", re.I)
_FUSED = {word: [3] for word in ("cannot", "gimme", "gonna", "gotta", "lemme", "wanna")} | {"dunno": [2, 3]}
_LIST_NUMBER = re.compile(r" *(\d{1,2}(?:\.\d{1,2}){0,3}\.) +(?=\S)")
_SENTENCE_GOES_ON = re.compile(r",| +[a-z]")
_SENTENCE_END = re.compile(r"""["'”)\] ]*$""")


@lru_cache(maxsize=4096)
def _stand_in(character: str) -> str:
    if character in _LOOK_ALIKES:
        return _LOOK_ALIKES[character]
    category = unicodedata.category(character)
    if character.isspace() or category == "Cc":
        return " "
    if category[0] == "M" or category == "Cf" or ord(character) in _SKIN_TONES:
        return _MARK
    return character


def shadow(text: str) -> str:
    """``text`` with each character replaced by the one that stands for its kind."""
    return text.translate({ord(character): _stand_in(character) for character in set(text)})


def tokenize(sentence: str, style: TokenStyle, offset: int = 0) -> list[Token]:
    """The words of one sentence, which starts ``offset`` characters into its text."""
    spans = _spans(shadow(sentence), style)
    return [Token(sentence[start:end], offset + start, offset + end) for start, end in spans]


def _spans(text: str, style: TokenStyle) -> Iterator[tuple[int, int]]:
    end = 0
    if number := _LIST_NUMBER.match(text):
        yield number.span(1)
        end = number.end()
    while match := _TOKEN.search(text, end):
        start, end = match.span()
        if match.lastgroup == "url":
            end = start + len(match[0].rstrip(_AFTER_A_URL))
        elif match.lastgroup == "word":
            for cut in _cuts(match[0], style):
                yield start, match.start() + cut
                start = match.start() + cut
            if _keeps_full_stop(text, start, end, style):
                end += 1
        yield start, end


def _cuts(word: str, style: TokenStyle) -> Iterator[int]:
    """The places, in order, at which a run of letters, digits and inner punctuation comes apart."""
    clitics = [clitic.start() for clitic in _CLITIC.finditer(word)] if "'" in word else []
    stem = word[: clitics[0]] if clitics and style.splits_clitics else word
    if not (stem.isalnum() or _WHOLE.fullmatch(stem) or stem.lower() in style.compounds):
        part = 0
        for joint in _JOINT.finditer(stem):
            if _splits_at(joint[0], stem[part : joint.start()], style):
                yield from joint.span()
            part = joint.end()
    if style.splits_clitics:
        yield from _FUSED.get(word.lower(), clitics)


def _splits_at(joint: str, before: str, style: TokenStyle) -> bool:
    if joint == "-":
        return style.splits_hyphens and before.lower() not in style.prefixes
    return joint == "," or style.splits_slashes


def _keeps_full_stop(text: str, start: int, end: int, style: TokenStyle) -> bool:
    """Whether the word ``text[start:end]`` is an abbreviation, followed by its full stop."""
    if not text.startswith(".", end) or text.startswith("..", end):
        return False
    word = text[start : end + 1]
    if _ABBREVIATIONS.fullmatch(word) or word in style.abbreviations or _BEFORE_A_NUMBER.match(text, start):
        return True
    if len(word) == 2 and word[0].isalpha():  # an initial
        return not _SENTENCE_END.match(text, end + 1)
    return _SENTENCE_GOES_ON.match(text, end + 1) is not None

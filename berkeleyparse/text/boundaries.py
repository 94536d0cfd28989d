"""Where the sentences of a paragraph start.

One pattern finds the places where a sentence might end, and a rule for each kind of place decides. The rules
read the paragraph's shadow, and no further than ``REACH`` characters to either side.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from berkeleyparse.text import english
from berkeleyparse.text.token_style import TokenStyle
from berkeleyparse.text.tokenizer import EMOTICON, GLUED, LIST_NUMBER

REACH = 500
_NEAR = 200

_EMOJI = "☀-➿\U0001f300-\U0001faff"
_FACE = rf"(?:{EMOTICON}|[{_EMOJI}][\u0300\u200d{_EMOJI}]{{0,20}})"
_CLOSER = r"""["'”»)\]*_] | \[[\w,–\ -]{1,20}\] | \ [”)](?=\s) | \ \[\d{1,3}\](?=\s+[^\sa-z]|\s*$)"""
_PLACE = re.compile(
    rf"""(?=[.?!…:;@\n•{_EMOJI}]) (?:
      (?P<stop> [.?!…]+ (?:\ \.(?!\w)){{0,5}} )
        (?: (?P<closers> (?:{_CLOSER}){{0,10}} ) (?:\ {{0,3}}{_FACE}){{0,5}} (?P<gap>\s+) )?
    | (?P<address> (?:://|@[\w-]{{1,63}}\.) [^\s@]{{0,300}} [\w/>\]] ) \s+
    | (?P<face> {_FACE} ) \s+
    | \n\s* | (?<=\ )(?=•\ )
    )""",
    re.VERBOSE,
)
_NEXT = re.compile(r"""["'`“‘«(\[*_¿¡]{0,4}(?P<word>[^\W\d_]{1,30}|.?)(?P<initial>(?<!\w\w)\.)?""")
_LAST = re.compile(r"(?:[^\W_]|\.(?=\w)|(?<=\w)['&-](?=\w))*")  # read backwards
_NUMBER = re.compile(r"[A-Z]{0,3}\d")
_INITIALS = re.compile(r"(?:[^\W\d_]{1,2}\.)+[^\W\d_]")
_ITEM = (
    r"(?:[-*+•◦▪‣·●–]|#{1,6}|\d{1,2}(?:\.\d{1,2}){0,3}[.)]|[a-z][.)]|\(?(?:\d\d?|[a-zA-Z]|[ivx]{2,4})\)) +\S|[•◦▪‣●]"
)
_LIST_MARK = re.compile(_ITEM)
_LIST_LINE = re.compile(rf"^ *(?:{_ITEM})", re.MULTILINE)
_SPEAKS = re.compile(
    r"(?:(?:[A-Z][\w.'-]{0,20}|he|she|they)\s+){0,3}(?:\w{1,20}ly\s+)?(?:said|says|asks|(?:ask|answer|repli|cri|shout|"
    r"exclaim|whisper|demand|inquir|enquir|yell|scream|mutter|murmur|repeat|wonder|snapp|gasp)ed)\b(?! nothing| no\b)"
)
_CRIES = ("ah", "alas", "behold", "eh", "ha", "lo", "oh")
_TAKES_A_LETTER = re.compile(
    r"\b(?:plan|vitamin|type|grade|class|group|option|appendix|annex|exhibit|figure|table|section|part|point|phase|"
    r"size|block|gate|room|hepatitis|letter|war|degrees)\s\w\.$|°\w\.$",
    re.IGNORECASE,
)
_UNFINISHED = re.compile(
    r"(?:\b(?:an?|the|of|to|in|on|at|by|for|from|with|and|or|but|that|as|than|is|are|was|were|my|his|its|our|their|"
    r"your)|[(\[“&/]|\w-)$"
)
_IN_BRACKETS = re.compile(r"[\w,] {1,3}\([^()]{0,60}$")
_BRACKET_CLOSES = re.compile(r"[^()]{0,60}\)")


def sentence_starts(text: str, start: int, style: TokenStyle) -> Iterator[int]:
    """Where each sentence after the one at ``start`` starts."""
    for place in _PLACE.finditer(text, start):
        end = place.end()
        if end == len(text) or place.start() <= start:
            continue
        if place["stop"] and not place["gap"]:
            ends = _ends_unspaced(text, place.start(), end)
        elif place["stop"]:
            ends = _ends_at_stop(text, start, place, style)
        elif place["face"] or place["address"]:
            ends = _may_open(text, end) or text.startswith(("http://", "https://"), end)
        else:
            ends = not place[0]
        if ends or ("\n" in place[0] and _ends_with_line(text, end)):
            yield (start := end)


def _next_word(text: str, at: int) -> str:
    return _NEXT.match(text, at)["word"]  # type: ignore[index]


def _last_word(text: str, end: int) -> str:
    return _LAST.match(text[max(end - 30, 0) : end][::-1])[0][::-1]  # type: ignore[index]


def _opens(text: str, at: int) -> bool:
    """Whether the word here is one that opens sentences, and is not an initial."""
    word, initial = _NEXT.match(text, at).groups()  # type: ignore[union-attr]
    return not initial and word[:1] + word[1:].lower() in english.words().openers


def _may_open(text: str, at: int) -> bool:
    """Whether the word here has a capital that it would not have inside a sentence."""
    word = _next_word(text, at)
    return word[:1].isupper() and (word.lower() in english.words().common or _opens(text, at))


def _ends_unspaced(text: str, stop: int, end: int) -> bool:
    if not text[end].isupper():
        return False
    left = max(stop - 30, 0)
    found = GLUED.search(text, left, end + 30)
    while found and found.end(1) < stop:
        found = GLUED.search(text, found.end(), end + 30)
    return found is not None and found.end(1) == stop and english.lacks_a_space(found[1], found[2])


def _ends_at_stop(text: str, start: int, place: re.Match[str], style: TokenStyle) -> bool:
    """Whether the sentence that began at ``start`` ends at these marks, which have a space after them."""
    at, end = place.span()
    stop, closers = place.group("stop", "closers")
    before, after = _last_word(text, at), _next_word(text, end)
    if text[end] in ",;:)" or (at - start < 16 and LIST_NUMBER.fullmatch(text, start, end)):
        return False
    if not closers and _BRACKET_CLOSES.match(text, end) and _IN_BRACKETS.search(text, max(at - 70, start), at):
        return False
    if ")" in closers and _IN_BRACKETS.search(text, max(at - 70, start), at) and not _opens(text, end):
        return False
    if stop == ".":
        return _ends_at_full_stop(text, place, before, after, style)
    if stop[-1] in ".…":
        return _may_open(text, end) and after not in ("I", "And", "But")
    if closers:
        return not (after.islower() or _SPEAKS.match(text, end))
    if after.islower():  # "Oh! how sad" goes on, but some writers never use a capital
        goes_on = before.istitle() or before in _CRIES
        return not (_SPEAKS.match(text, end) or (goes_on and len(stop) == 1))
    is_name = stop == "!" and before in english.EXCLAIMED_NAMES
    return not is_name or _opens(text, end)


def _ends_at_full_stop(text: str, place: re.Match[str], before: str, after: str, style: TokenStyle) -> bool:
    at, end = place.span()
    common = english.words().common
    if before in english.LEADING:
        return False
    if before in english.BEFORE_A_NUMBER and _NUMBER.match(text, end):
        return False
    is_letter = len(before) == 1 and before.isalpha()
    if is_letter and after[:1].isupper():
        if _TAKES_A_LETTER.search(text, max(at - 12, 0), at + 1):
            return True
        if before == "I" and _last_word(text, at - 2).islower():
            return True
    if (
        is_letter
        or english.is_abbreviation(before)
        or before + "." in style.abbreviations
        or ("." in before and _INITIALS.fullmatch(before))
    ):
        if not after[:1].isupper():
            return False
        return _opens(text, end) or before == "etc" or (before.islower() and after.lower() in common)
    if after.islower():
        return not place["closers"] and (before.lower() in common or after.title() in english.words().openers)
    return True


def _ends_with_line(text: str, end: int) -> bool:
    """Whether the lines show that a sentence ends at the line end before ``end``: wrapped prose does not."""
    lines = text[max(end - 2 * _NEAR, 0) : end].rsplit("\n", 3)[:-1]
    if not lines:
        return False
    line, following = lines[-1].rstrip(), text[end : end + _NEAR].partition("\n")[0]
    width = min(max(len(following), *map(len, lines[-2:])), _NEAR)
    needed = len(line) + 1 + len(following.partition(" ")[0])  # had the next word been on this line
    if _LIST_MARK.match(text, end):
        in_list = _LIST_LINE.search("\n".join(lines)) or _LIST_LINE.search(text, end + 1, end + 2 * _NEAR)
        return bool(in_list) or needed <= max(width, 40) or line.endswith((".", ":", ";", "?", "!"))
    word = _next_word(text, end)
    if not word[:1].isupper() or _UNFINISHED.search(line[-7:]) or line.endswith("."):
        return False
    if _opens(text, end) and word != "I":
        return needed <= max(width, 40)
    return not line.endswith(",") and needed <= max(0.7 * width, 25)

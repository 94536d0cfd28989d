"""What the splitter and the tokeniser know about English words."""

from __future__ import annotations

import os
import re
from functools import cache
from typing import NamedTuple


def with_capitals(words: str) -> frozenset[str]:
    return frozenset(form for word in words.split() for form in (word, word[0].upper() + word[1:], word.upper()))


# Abbreviations, without their full stops. The first kind ends no sentence.
LEADING = with_capitals("mr mrs Mx Messrs Mme Mlle dr Drs prof viz vs e.g i.e") | {"Ms", "Feat", "cf", "Cf"}
# These keep the stop even at the end of a sentence.
ABBREVIATIONS = LEADING | frozenset(
    """Rev Hon Gen Col Maj Capt Lt Lieut Sgt Cpl Cmdr Adm Gov Sen Rep Pres Jr Sr Esq St Mt Ft Ave Blvd Rd Inc Corp
    Co Ltd Bros Dept Univ Calif Fla Jan Feb Apr Aug Sep Sept Oct Nov Dec al approx etc INC CORP LTD ETC""".split()
)
# These may also be words or units, so a stop at the end of a sentence is the sentence's.
SHORTENINGS = with_capitals(
    """abbr appt apt assn assoc asst attn ave avg blvd bldg dept dir eds esp est excl feat ft govt hon hr hrs ibid
    incl inc intl lb lbs ltd mfg mgr min mins misc natl oz pkg pt qt resp sq st ste tbsp tel tsp yr yrs
    Mon Tue Tues Wed Thu Thur Thurs Fri Mar Jun Jul Br Fr Brig Cdr Det Insp Msgr Pvt Supt Atty Sens Reps Sts Hwy Ln
    Ala Ariz Colo Conn Ga Ky Md Mich Minn Neb Nev Okla Tenn Tex Va Vt Wis Wyo Cir Ct Supp Stat Reg Prod Orig"""
)
BEFORE_A_NUMBER = with_capitals(
    """art c ca ch chap chr ed eq eqs ex ext fig figs max no nos op p para pg pp ref refs rm sec sect tab ver vol vols
    jan feb mar apr jun jul aug sep sept oct nov dec Sat Sun"""
)
_NO_PART_OF_A_NAME = re.compile(r"The|This|There|It|He|She|We|They|You|But|However")


class Words(NamedTuple):
    openers: frozenset[str]  # often open a sentence, and seldom have a capital elsewhere
    common: frozenset[str]  # in lower case


@cache
def words() -> Words:
    """The lists that ``scripts/common_words.py`` learned."""
    with open(os.path.join(os.path.dirname(__file__), "..", "models", "common-words.txt"), encoding="ascii") as file:
        return Words(*(frozenset(line.split()) for line in file))


def lacks_a_space(before: str, after: str) -> bool:
    """Whether ``before.after`` is the end of one sentence and the start of another, and not a name in a program."""
    if len(before) < 2 or after not in words().openers or before in ABBREVIATIONS:
        return False
    return before in words().common or _NO_PART_OF_A_NAME.fullmatch(after) is not None

"""Text that is not Unicode does not say which code page it is in.

Statistical detectors need prose: on small tables with one foreign name, charset-normalizer chose wrongly 8 times in 11.
So the code page is the one in which the user's own words occur, or else the Western one, whose names are then checked.
"""

import logging
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from gspso.errors import InputError

_WESTERN = ("cp1252", "latin-1")
_OTHERS = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "iso8859-2", "koi8-r", "cp850", "cp852", "cp866", "mac-roman"),
)
# What other code pages, and damaged UTF-8, look like when they are read as Western text.
_GARBLED = re.compile(
    r"[\x80-\x9fƒ†‡ˆ‰‹›˜¡¢£¤¥¦¨¬¯¶¸¹¼¾¿]"  # signs that no name has
    r"|[^\x00-\x7f]{3}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])"  # a word with hardly a plain letter
    r"|[A-Za-z][ª²³º½©®±µ«»‚„…•™×÷]+[a-z]|(?<!\w)³[a-z]|Ã[^\x00-\x7f]"  # a sign in the place of a letter
    r"|[^\x00-\x7f][\\^`{|}~@\[\]]"  # the second half of an Asian character
)


def is_legacy(content: bytes) -> bool:
    """Whether the content is in a code page, and not in any form of Unicode."""
    try:
        content.decode()
    except UnicodeError:
        return b"\x00" not in content[:4096]
    return False


def legacy_text(content: bytes, words: Sequence[str]) -> tuple[str, bool]:
    """The text, and whether `words` confirm its code page. Digits and stamps are the same in all of them."""
    telling = [part.casefold() for word in words for part in re.findall(r"[^\x00-\x7f]+", word)]
    for code_page in (*_WESTERN, *_OTHERS) if telling else ():
        try:
            text = content.decode(code_page)
        except UnicodeError:
            continue
        folded = text.casefold()
        if all(part in folded for part in telling):
            return text, True
    try:
        return content.decode(_WESTERN[0]), False
    except UnicodeError:
        return content.decode(_WESTERN[1]), False


def check_guessed_names(path: Path, names: Iterable[str], has_option: bool = False) -> None:
    """Refuses names that were plainly read in the wrong code page, and shows the others that might be."""
    cure = "save the file as UTF-8" + ", or add `encoding`, such as cp1251" * has_option
    doubtful = [name for name in dict.fromkeys(names) if not name.replace("\xa0", " ").isascii()]
    for name in doubtful:
        if _GARBLED.search(name):
            raise InputError(f"{path} is not UTF-8, and the name {name!r} looks garbled; {cure}")
    if doubtful:
        _warn_once(f"{path} is not UTF-8, and was read as Western text. If '{doubtful[0]}' is misspelt, {cure}.")


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("gspso").warning(text)

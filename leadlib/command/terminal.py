"""Write to a terminal or pipe, whatever its alphabet and whether or not anyone still reads it."""

import codecs
import errno
import io
import os
import re
import shlex
import sys
import unicodedata

SIGNS = {"−": "-", "–": "-", "—": "-", "∞": "infinity", "×": "x", "≥": ">=", "≤": "<=", "’": "'"}


def prepare() -> None:
    """A pipe on Windows cannot hold every character of a path or of the help."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def say(text: str) -> None:
    from tqdm import tqdm  # Its `write` keeps clear of the progress bars.

    try:
        tqdm.write(text)
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports the second.
            raise
        # As after "| head". The work goes on, and Python's last flush must not fail either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def quoted(path: object, windows: bool = os.name == "nt") -> str:
    """A path as one word of a command. cmd.exe knows only double quotes.

    >>> print(quoted("ducks"), quoted("my ducks"), quoted("$5 ducks", windows=False))
    ducks "my ducks" '$5 ducks'
    """
    text = str(path)
    if re.fullmatch(r"[\w./:\\-]+" if windows else r"[\w./:-]+", text):
        return text
    return shlex.quote(text) if not windows and re.search(r'[$`"\\!]', text) else f'"{text}"'


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and "LETTER" in name:
        word = name.split("LETTER ")[1].split()[0].replace("LAMDA", "LAMBDA")
        return word.title() if "CAPITAL" in name else word.lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return SIGNS.get(character) or plain or character.encode("ascii", "backslashreplace").decode()

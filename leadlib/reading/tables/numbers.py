"""Numbers as people in different countries type them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
PLAIN = str.maketrans("−０１２３４５６７８９．", "-0123456789.")
OTHER_MARK = {".": ",", ",": "."}
SPELLINGS = {
    mark: re.compile(
        # Nobody groups the thousands of a number with an exponent.
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other}]\d{{3}})+(?!.*[eE])|\d*)([{mark}]\d*)?"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}


class StoredNumber(str):
    """A number that a workbook holds as a number, so that its point is a decimal point."""


class CellError(ValueError):
    """A cell cannot be read. The arguments are the problem and the remedy."""


@lru_cache(maxsize=20_000, typed=True)
def readings(text: str) -> Mapping[str, Decimal]:
    """The value of `text` under each decimal mark that gives it one, ignoring a per cent sign."""
    bare = SPACED_THOUSANDS.sub("", text.removesuffix("%").strip().translate(PLAIN))
    marks = "." if isinstance(text, StoredNumber) else ".,"
    return {
        mark: Decimal(bare.replace(OTHER_MARK[mark], "").replace(mark, "."))
        for mark in marks
        if SPELLINGS[mark].fullmatch(bare)
    }


@dataclass(frozen=True)
class NumberStyle:
    """What a table shows about its decimal mark."""

    mark: str | None = None
    comma_separated: bool = False

    @classmethod
    def of(cls, cells: Iterable[tuple[str, bool]], delimiter: str) -> "NumberStyle":
        """Judge from the numeric cells, each given with whether it must be a whole number."""
        certain: set[str] = set()
        implied: set[str] = set()
        for text, whole in cells:
            if isinstance(text, StoredNumber) or ("." not in text and "," not in text):
                continue
            values = readings(text)
            if len(values) == 1:
                certain.update(values)
            elif whole:
                # 1.234 birds can only be 1234, unless the file is plainly one of decimal points.
                marks = [mark for mark, value in values.items() if value == int(value)]
                if len(marks) == 1 and (delimiter, marks[0]) != (",", ","):
                    implied.update(marks)
        evidence = certain or implied
        return cls(evidence.pop() if len(evidence) == 1 else None, delimiter == ",")

    def read(self, text: str, *, whole: bool = False, rate: bool = False) -> Decimal:
        """The one value that `text` can have in this table."""
        values = readings(text)
        if not values:
            raise CellError("this is not a number", "Type the number alone, in digits")
        if len(set(values.values())) == 1 or rate:
            return min(values.values(), key=abs)
        if self.mark:
            return values[self.mark]
        if self.comma_separated and not (whole and "." in text):
            return values["."]
        small, large = sorted(values.values(), key=abs)
        raise CellError(
            f"this can be read as {large:f} or as the decimal {small.normalize():f}",
            f"Type {large:f} without a separator, or the decimal with one more zero at its end",
        )

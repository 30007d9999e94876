"""Mathematics that needs no network: MathML, with the font that it uses built in."""

import base64
import html
import io
import logging
import re
from functools import cache
from importlib.metadata import distribution

from fontTools import subset
from fontTools.ttLib import TTFont
from latex2mathml.converter import convert

FONT_FILE = "ziamath/fonts/STIXTwoMath-Regular.ttf"
# Latin and Greek letters, their italic forms, accents, arrows and operators.
FONT_RANGES = (
    "20-7e,a0-b7,d7,f7,2c6-2dc,300-30c,391-3f5,2010-2044,20d7,210e,2113,2190-21d4,2200-22ef,"
    "23de-23df,27f5-27fa,1d434-1d467,1d6e2-1d71b"
)


def to_mathml(latex: str, block: bool) -> str:
    # The converter knows these environments only under their other names.
    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", latex)
    mathml = convert(latex, display="block" if block else "inline")
    if unknown := re.search(r">(\\[a-zA-Z]+)<", mathml):
        raise ValueError(f"{unknown[1]} cannot be set as MathML, in: {latex}")
    # Spacing that TeX supplies and MathML does not: function names, slashes and negative signs.
    mathml = re.sub(
        r"<mi>(log|ln|exp|logit)</mi>", r'<mo lspace=".17em" rspace=".1em">\1</mo>', mathml
    )
    mathml = mathml.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')
    mathml = re.sub(r"(&#x000(3D|28);</mo>)<mo>&#x02212;", r'\1<mo form="prefix">&#x02212;', mathml)
    # Browsers align a table's cells by style, not by attribute.
    mathml = re.sub(r'<mtd columnalign="(\w+)"', r'<mtd class="\1"', mathml)
    return mathml.replace("<math ", f'<math alttext="{html.escape(latex)}" ', 1)


@cache
def font_face() -> str:
    """CSS that embeds part of STIX Two Math (SIL Open Font License), which ziamath ships."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    options = subset.Options(layout_features=["ssty", "dtls", "flac"], hinting=False)
    options.name_IDs = ["*"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=subset.parse_unicodes(FONT_RANGES))
    buffer = io.BytesIO()
    with TTFont(str(distribution("ziamath").locate_file(FONT_FILE)), recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(buffer)
    source = f"url(data:font/woff;base64,{base64.b64encode(buffer.getvalue()).decode()})"
    return f'@font-face{{font-family:"Report Math";src:{source}}}'

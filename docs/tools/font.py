"""Cut Latin Modern Math down to what the manual's formulas use: font.py latinmodern-math.otf."""

import sys
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont

_NAME = "HandbookMath"
"""The font's licence asks that what is derived from it be renamed."""
_CHARACTERS = (
    "20-7e,a0,ac,af,b1,b7,d7,2c6,302-305,391-3f5,2016,2026,2032,203e,210e,2113,2192,21d2,2202,2208,"
    "220f,2211-222b,2248,2260-2265,22c5,22ef,2308-230b,27e8,27e9,1d434-1d467,1d6e2-1d71b"
)


def main(source: str) -> None:
    """Write the subset, with the table by which brackets stretch."""
    font = TTFont(source, recalcTimestamp=False)
    subsetter = subset.Subsetter(subset.Options(layout_features=["ssty"], hinting=False))
    subsetter.populate(unicodes=subset.parse_unicodes(_CHARACTERS))
    subsetter.subset(font)
    for record in font["name"].names:
        if record.nameID in (1, 3, 4, 6):
            record.string = _NAME
    font["CFF "].cff.fontNames = [_NAME]
    font.flavor = "woff"
    font.save(Path(__file__).parents[1] / "static" / "handbook-math.woff")


if __name__ == "__main__":
    main(sys.argv[1])

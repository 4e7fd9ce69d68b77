"""The plots' font: the Latin letters of Matplotlib's own, which has thousands more.

Each PDF embeds the letters that it uses. To pick them from the whole font takes longer than to draw
the plot. So we keep a small part of it in our cache, and the whole font supplies the rest.
"""

import io
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import fontManager

from instances.cache import cache_folder
from tuning.report.files import write_whole

WHOLE = "DejaVu Sans"
PART = "Swarmtune Latin"  # its licence asks for another name

_FILES = {"Regular": "DejaVuSans.ttf", "Bold": "DejaVuSans-Bold.ttf"}
_SIGNS = "\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{HORIZONTAL ELLIPSIS}"
_LETTERS = [*range(0x20, 0x7F), *map(ord, _SIGNS)]


@cache
def families() -> list[str]:
    """Gives the fonts in which a letter is looked up, in their order."""
    folder = cache_folder() / "fonts"
    try:
        for style, name in _FILES.items():
            file = folder / f"latin-{style}-{matplotlib.__version__}.ttf"
            if not file.exists():
                write_whole(file, _part_of(name, style))
            fontManager.addfont(file)
    except (OSError, RuntimeError):  # a cache that is read-only or damaged only costs time
        return [WHOLE]
    return [PART, WHOLE]


def _part_of(name: str, style: str) -> bytes:
    options = subset.Options(name_IDs=["*"], legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH", "FFTM"]
    source = Path(matplotlib.get_data_path(), "fonts", "ttf", name)
    content = io.BytesIO()
    with subset.load_font(source, options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_LETTERS)
        subsetter.subset(font)
        full_name = f"{PART} {style}"
        names = {1: PART, 3: full_name, 4: full_name, 6: full_name.replace(" ", "-"), 16: PART}
        for entry in font["name"].names:  # by their numbers in the OpenType standard
            if entry.nameID in names:
                entry.string = names[entry.nameID]
        font.save(content)
    return content.getvalue()

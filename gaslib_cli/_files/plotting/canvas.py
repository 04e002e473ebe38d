"""From a matplotlib figure to the bytes of a file, the same on every run."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib
import matplotlib.style
from lxml import etree
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from ..._errors import printable

_SVG = "{http://www.w3.org/2000/svg}"
_HREF = "{http://www.w3.org/1999/xlink}href"
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gaslib",
    "text.parse_math": False,  # an id with $ in it is still an id
    "font.size": 9,
}
_NO_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_DOTS_PER_INCH = 150
_ARROWHEAD = Path([(0.55, 0), (-0.4, 0.4), (-0.4, -0.4), (0.55, 0)], closed=True)


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only once pyplot has been loaded."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


class Canvas:
    def __init__(self, width: float, height: float, rows: int) -> None:
        self.figure = _NotebookFigure((width, height), layout="constrained")
        self.panels: Any = self.figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
        self.axes: Any = self.panels[0]
        self._hovers: list[str] = []
        #: The letters of its texts that no installed font has.
        self.missing_letters = ""
        #: A narrow picture, as in the column of a journal, has a shorter legend.
        self.is_wide = width > 4.5

    def title(self, text: str, font: float = 11) -> None:
        if text:
            # matplotlib's own wrapping takes what stands between dollar signs for a formula.
            letters = int(self.figure.get_figwidth() * 72 / (0.58 * font))
            self.figure.suptitle(textwrap.fill(printable(text), letters), fontsize=font)

    def hover(self, artist: Any, texts: list[str]) -> None:
        """Gives each member of a collection a text that SVG shows under the pointer.

        matplotlib can only link them, so each gets a numbered link that `render` replaces.
        """
        links = [f"#{len(self._hovers) + index}" for index in range(len(texts))]
        artist.set_urls([*links, None])  # older versions drop a link that is the only one
        self._hovers += texts

    def legend(self, handles: list[Any], font: float) -> None:
        """Below the picture, in as many columns as fit."""
        for columns in range(len(handles), 0, -1):
            legend = self.figure.legend(
                handles=handles,
                loc="outside lower center",
                ncols=columns,
                fontsize=font,
                frameon=False,
                markerscale=min(1, font / 9),
                columnspacing=1,
                handletextpad=0.5,
                handlelength=2 if self.is_wide else 1.4,
                borderpad=0,
                labelspacing=0.35,
            )
            if columns == 1 or legend.get_window_extent().width < 0.97 * self.figure.bbox.width:
                return
            legend.remove()

    def fix_layout(self) -> None:
        """Fixes the layout, so that `in_points` holds."""
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")

    def in_points(self, points: list[tuple[float, float]]) -> Any:
        return self.axes.transData.transform(points) * 72 / self.figure.dpi

    def arrowheads(self, places: list[tuple[tuple[float, float], float]], **style: Any) -> None:
        """Each at a point, and at an angle."""
        if places:
            points, angles = zip(*places, strict=True)
            heads = self.axes.scatter(*zip(*points, strict=True), linewidths=0, **style)
            heads.set_paths([_ARROWHEAD.transformed(Affine2D().rotate(angle)) for angle in angles])

    def plain_figure(self) -> Figure:
        """Return the figure without the links that only `render` can turn into texts."""
        for collection in self.axes.collections:
            collection.set_urls([None])
        return self.figure

    def choose_fonts(self) -> None:
        """Add installed fonts for the letters that the usual one lacks."""
        texts = self.figure.findobj(Text)
        missing = set("".join(text.get_text() for text in texts if not text.get_text().isascii()))
        families = []
        usual = font_manager.findfont(font_manager.FontProperties())
        others = (
            font.fname for font in font_manager.fontManager.ttflist if "Last" not in font.name
        )
        for path in dict.fromkeys([usual, *sorted(others)]) if missing else ():
            with suppress(OSError, RuntimeError):
                font = font_manager.get_font(path)
                if found := {letter for letter in missing if ord(letter) in font.get_charmap()}:
                    families.append(font.family_name)
                    missing -= found | {"\n"}
            if not missing:
                break
        for text in texts if families[1:] else ():
            text.set_fontfamily(families)
        self.missing_letters = "".join(sorted(missing - {"\n"}))

    def render(self, picture: str) -> bytes:
        if picture != "svg":
            self.plain_figure()
        file = io.BytesIO()
        with _own_style():
            self.figure.savefig(
                file, format=picture, dpi=_DOTS_PER_INCH, metadata=_NO_DATE[picture]
            )
        return self._with_titles(file.getvalue()) if picture == "svg" else file.getvalue()

    def _with_titles(self, svg: bytes) -> bytes:
        root = etree.fromstring(svg, etree.XMLParser(no_network=True, resolve_entities=False))
        for link in list(root.iter(f"{_SVG}a")):
            title = etree.Element(f"{_SVG}title")
            title.text = printable(self._hovers[int(str(link.get(_HREF))[1:])])
            link.tag = f"{_SVG}g"
            link.attrib.clear()
            link.insert(0, title)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8") + b"\n"


@contextmanager
def _own_style() -> Iterator[None]:
    """The user's matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks
        yield


@contextmanager
def canvas(width: float, height: float, rows: int = 1) -> Iterator[Canvas]:
    """Give a canvas of this size in inches to draw on."""
    with _own_style():
        page = Canvas(width, height, rows)
        yield page
        page.choose_fonts()

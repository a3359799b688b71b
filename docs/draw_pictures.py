"""Draws the pictures in docs/images again: all, or those of the examples and pages that are named.

An example's is the one that it saves. A page's is the figure of the block of code just above it.
Those of performance.md come from the benchmarks.
"""

import contextlib
import io
import os
import re
import runpy
import sys
import tempfile
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib import pyplot
from PIL import Image, ImageOps

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"
STYLE: Any = {"savefig.dpi": 120, "savefig.bbox": "tight"}
THUMBNAIL, MOST_BYTES = (450, 300), 100_000
# A block of code, and the name of any picture that comes straight after it.
BLOCK = re.compile(r"^```python\n(?s:(.*?))^```\n(?:\n(?:!\[|<img ).*?images/(\S+?\.png))?", re.M)


def store(picture: Image.Image, path: Path) -> None:
    """With a palette. The first kind gives smoother shades, and the second a smaller file."""
    for method in (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE):
        picture.quantize(256, method).save(path, optimize=True)
        if path.stat().st_size <= MOST_BYTES:
            break
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


def read(file: str | IO[bytes]) -> Image.Image:
    with Image.open(file) as picture:
        return picture.convert("RGB")


def draw_example(script: Path) -> None:
    with contextlib.redirect_stdout(None):
        runpy.run_path(str(script))
    name = f"{script.stem}.png"
    picture = read(name)
    store(picture, IMAGES / name)
    small = ImageOps.pad(picture, THUMBNAIL, Image.Resampling.LANCZOS, color="white")
    store(small, IMAGES / "thumbnails" / name)


def draw_page(page: Path) -> None:
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    while blocks and not blocks[-1][1]:
        blocks.pop()
    variables: dict[str, Any] = {}
    for code, name in blocks:
        pyplot.close("all")
        with contextlib.redirect_stdout(None):
            exec(code, variables)
        if name and pyplot.get_fignums():  # or else it is an example's
            pyplot.savefig(file := io.BytesIO())
            store(read(file), IMAGES / name)


def main(names: list[str]) -> None:
    files = [*ROOT.glob("examples/*.py"), ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if unknown := set(names) - {file.stem for file in files}:
        sys.exit(f"there is no example or page called {', '.join(sorted(unknown))}")
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as folder, matplotlib.rc_context(STYLE):
        os.chdir(folder)  # for the files that they write
        for file in sorted(files):
            if not names or file.stem in names:
                (draw_example if file.suffix == ".py" else draw_page)(file)
                pyplot.close("all")
        os.chdir(ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])

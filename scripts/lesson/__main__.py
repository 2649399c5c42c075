"""Makes the course's pictures again, for the pages that are named or else for all.

python -m scripts.lesson [4-yuv symptoms …]
"""

import sys
import tempfile
from pathlib import Path

from scripts.lesson import pages, pictures

for page in sys.argv[1:] or pages.NAMES:
    with tempfile.TemporaryDirectory() as folder:
        pages.run(page, Path(folder))
        for name in pictures.names_on(page):
            picture = pictures.make(name, Path(folder, "scratch"))
            picture.save(pictures.FOLDER / f"{name}.png", optimize=True)
            print(f"{page}: {name}.png")

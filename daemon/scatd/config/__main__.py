"""`python -m scatd.config docs/configuration.md` brings the manual's tables up to date."""

import argparse
from pathlib import Path

from scatd.config.template import updated_manual

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scatd.config", description=__doc__)
    parser.add_argument("page", type=Path)
    page = parser.parse_args().page
    page.write_text(updated_manual(page.read_text(encoding="utf-8")), encoding="utf-8")

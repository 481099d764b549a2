"""The page's files, held compressed. Only those listed here can be served."""

import gzip
import hashlib
import json
from importlib.resources import files
from pathlib import PurePath
from typing import NamedTuple

from scatd_protocol.flags import Flag

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


class Asset(NamedTuple):
    gzipped: bytes
    content_type: str
    etag: str
    caching: str


def load_assets() -> dict[str, Asset]:
    """By path. The chart library's path holds its hash, so a browser may keep it for ever."""
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    library = _asset(script, ".js", "max-age=31536000, immutable")
    library_name = f"plotly-{library.etag}.js"
    assets = {f"/{library_name}": library, "/flags.js": _asset(_flags_module(), ".js")}
    for file in (files("scatd.web") / "static").iterdir():
        content, suffix = file.read_bytes(), PurePath(file.name).suffix
        if file.name == "index.html":
            content = content.replace(b"plotly.js", library_name.encode())
            assets["/"] = _asset(content, suffix)
        elif suffix in _TYPES:
            assets[f"/{file.name}"] = _asset(content, suffix)
    return assets


def _flags_module() -> bytes:
    table = {it: {"advice": f"{it.meaning} {it.remedy}", "channels": it.channels} for it in Flag}
    return f"export const FLAGS = new Map(Object.entries({json.dumps(table)}));\n".encode()


def _asset(content: bytes, suffix: str, caching: str = "no-cache") -> Asset:
    etag = hashlib.sha256(content).hexdigest()[:16]
    return Asset(gzip.compress(content, 6), _TYPES[suffix], etag, caching)

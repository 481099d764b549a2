import sys

import pytest

from scatd.cli.extras import needs_extra
from scatd_protocol import Refused


@pytest.mark.parametrize(
    ("listed", "advice"),
    [(None, r"-m pip install -e '.\[web\]'"), ("\n", "install.sh web$"), ("plot\n", "sh web$")],
)
def test_the_advice_fits_the_installation(listed, advice, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    if listed:
        (tmp_path / "extras").write_text(listed)
    with pytest.raises(Refused, match=advice), needs_extra("web"):
        raise ModuleNotFoundError(name="aiohttp")

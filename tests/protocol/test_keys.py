import random

import pytest

from scatd_protocol import Refused, Subscriber
from scatd_protocol.keys import KeyPair, read_pair, read_public

# Made for this test, and admitted nowhere.
PUBLIC_KEY = "a[6Y2v}pLlYh0wo?CR&7mEx.q[$gl{]}^DUA[<kK"
SECRET_KEY = "Al=5{j-+).@/%1ZY}A90=s/x/.=M?8lNz=je?fHh"
VERSION_1 = f"scatd-key 1\npublic {PUBLIC_KEY}\nsecret {SECRET_KEY}\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", " \r"])
def test_version_1_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    (path := tmp_path / "a.secret").write_bytes(VERSION_1.replace("\n", line_end).encode(encoding))
    assert read_pair(path) == KeyPair(PUBLIC_KEY, SECRET_KEY)
    assert SECRET_KEY not in repr(read_pair(path))


def test_a_damaged_file_is_refused_or_still_the_same_key(tmp_path):
    rng, path = random.Random(1), tmp_path / "a.secret"
    for _ in range(200):
        content = bytearray(VERSION_1.encode())
        content[rng.randrange(len(content))] = rng.randrange(256)
        path.write_bytes(content)
        try:
            assert read_pair(path).public == PUBLIC_KEY
        except Refused as refusal:
            assert str(path) in refusal.reason


def test_mix_ups_are_named(tmp_path):
    (path := tmp_path / "a.secret").write_text(VERSION_1)
    assert read_public(f" {PUBLIC_KEY}\r\n") == PUBLIC_KEY
    with pytest.raises(Refused, match="is a secret key"):
        read_public(path)
    with pytest.raises(Refused, match="40 characters"):
        read_public(PUBLIC_KEY[:-1])
    with pytest.raises(Refused, match="server key is missing"):
        Subscriber(f"ipc://{tmp_path}/none", key=path)
    path.write_text(VERSION_1.replace("key 1", "key 2"))
    with pytest.raises(Refused, match="Upgrade"):
        read_pair(path)

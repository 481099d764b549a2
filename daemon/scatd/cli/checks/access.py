"""What the daemon's user may do to a file, whoever is asking."""

import os
import pwd
from pathlib import Path


def may(user: str | None, path: Path, wanted: int) -> bool:
    """`wanted` is as for os.access. For another user than this one, ACLs are not seen."""
    if user is None:
        return os.access(path, wanted)
    try:
        account = pwd.getpwnam(user)
        groups = os.getgrouplist(user, account.pw_gid)

        def grants(each: Path, bits: int) -> bool:
            facts = each.stat()
            shift = 6 if facts.st_uid == account.pw_uid else 3 if facts.st_gid in groups else 0
            return account.pw_uid == 0 or (facts.st_mode >> shift) & bits == bits

        path = path.resolve()
        return grants(path, wanted) and all(grants(folder, os.X_OK) for folder in path.parents)
    except (KeyError, OSError):
        return False

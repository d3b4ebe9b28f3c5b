"""Writing an output file so that a failure leaves the old one as it was, as `gep` does."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

ACL = "system.posix_acl_access"


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _names_a_descriptor(path: Path) -> bool:
    """As /dev/stdout does, whatever it has been redirected to."""
    while path.is_symlink():
        if path.parent.resolve().is_relative_to("/proc"):
            return True
        path = path.parent / os.readlink(path)
    return False


def _copy_acl(target: Path, draft: Path) -> None:
    if not hasattr(os, "getxattr"):
        return
    try:
        acl = os.getxattr(target, ACL)
    except OSError:
        with suppress(OSError):  # The draft may have inherited one from its folder.
            os.removexattr(draft, ACL)
    else:
        os.setxattr(draft, ACL, acl)


def _copy_permissions(target: Path, old: os.stat_result, draft: Path) -> None:
    # Only root may keep another's ownership, and only its members may keep a group.
    for owner in (old.st_uid, -1):
        with suppress(OSError):
            os.chown(draft, owner, old.st_gid)
            break
    same_group = draft.stat().st_gid == old.st_gid
    mode = old.st_mode & 0o777
    if not same_group:  # Another group gets no more than everyone had.
        mode = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):  # File systems such as FAT have no modes to set.
        draft.chmod(mode)
    if same_group:
        _copy_acl(target, draft)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives the path of a draft to write, which replaces `path` unless the block raises. Links are
    followed, and the owner, group and permissions stay. A device or a pipe is written in place."""
    given = Path(path)
    try:
        old = given.stat()
    except FileNotFoundError:
        old = None
    if old and (not stat.S_ISREG(old.st_mode) or _names_a_descriptor(given)):
        yield given
        return
    target = given.resolve()
    with tempfile.TemporaryDirectory(prefix=".gep-", dir=target.parent) as folder:
        draft = Path(folder, given.name)
        yield draft
        _sync(draft)
        if old:
            _copy_permissions(target, old, draft)
        draft.replace(target)
    with suppress(OSError):  # The file is in place by now.
        _sync(target.parent)

"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from exactquant.errors import InputError, PathLike, file_error


def check_writable(path: PathLike) -> None:
    """Refuse a path that plainly cannot be written, before any long work is spent on it."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: it is a directory")
    if not Path(path).expanduser().parent.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: its directory does not exist")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` if the block ends well, and vanishes otherwise."""
    try:
        check_writable(path)
        given = Path(path).expanduser()
        if given.exists() and not given.is_file():
            # A pipe or a device has no old contents to protect, and must not be renamed over.
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}.tmp")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise file_error("write", path, error) from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as file:
        file.write(text.encode("utf-8", errors="backslashreplace"))


def write_json(path: PathLike, data: object) -> None:
    write_text(path, json.dumps(data, indent=1) + "\n")

"""Writing an export without harm to the file that it replaces."""

import errno
import os
import secrets
import shutil
from pathlib import Path

HTML = (".html", ".htm")
_OTHER_KINDS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".pdf", ".docx", ".doc", ".pptx"}


def is_checkpoint(path: str | os.PathLike[str]) -> bool:
    """Whether the file starts as an SQLite database does."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False


def target(path: str | os.PathLike[str], suffix: str, argument: str = "path") -> Path:
    """Where to write text of the kind `suffix`. A name that promises a document is refused."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{argument}: must be a file name such as 'report{suffix}', not {path!r}")
    named = Path(path).expanduser()
    if named.suffix.lower() in _OTHER_KINDS:
        use = "a spreadsheet opens" if suffix == ".csv" else "a browser can print as a PDF"
        raise ValueError(
            f"{argument}: {named.name} would hold {suffix[1:].upper()}, not what its name says. "
            f"Name it {named.stem}{suffix}, which {use}"
        )
    if named.is_file() and is_checkpoint(named):
        raise ValueError(
            f"{argument}: it would overwrite the checkpoint {named.name}; name another file"
        )
    return named


def check(
    argument: str, path: Path, suffixes: tuple[str, ...], checkpoint: str | os.PathLike[str] | None
) -> None:
    """Refuses now what would fail, or do harm, after a long run."""
    if path.is_dir():
        raise ValueError(f"{argument}: {path} is a folder; name a file such as report{suffixes[0]}")
    if not path.parent.is_dir():
        raise ValueError(f"{argument}: there is no folder {path.parent}")
    changed = [path] if path.exists() and not path.is_file() else [path, path.resolve().parent]
    if not all(os.access(each, os.W_OK) for each in changed if each.exists()):
        raise ValueError(f"{argument}: there is no permission to write {path}")
    if checkpoint is not None and path.resolve() == Path(checkpoint).expanduser().resolve():
        raise ValueError(f"{argument}: it would overwrite the checkpoint; name another file")
    if path.is_file() and path.stat().st_size and path.suffix.lower() not in suffixes:
        article = "an" if suffixes == HTML else "a"
        raise ValueError(
            f"{argument}: {path} exists and is not {article} {suffixes[0]} file; name another"
        )


def write(path: Path, content: bytes) -> Path:
    """The file changes only once all of `content` is on the disk."""
    if path.exists() and not path.is_file():  # Such as /dev/stdout.
        path.write_bytes(content)
        return path
    real = path.resolve()
    draft = real.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if real.exists() and not os.access(real, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with draft.open("xb") as file:
            if real.exists():
                shutil.copymode(real, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(real)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
    return path

"""Files fetched once and kept in the user's cache folder."""

import hashlib
import re
from http.client import HTTPException
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

from ..errors import InputError
from ..resources import cache_folder
from ..version import __version__
from . import limits

USER_AGENT = f"torchminimax/{__version__}"
_TIMEOUT_SECONDS = 60.0


def fetch(url: str, sha256: str | None = None) -> Path:
    """The path of a complete local copy of `url`, under its own file name. `sha256` is checked each time."""
    from ..store.archive import write_whole

    if not re.match("https?://", url, re.IGNORECASE):
        raise InputError(f"cannot download {url!r}: an address starts with http:// or https://")
    if sha256 is not None and not re.fullmatch("[0-9a-f]{64}", sha256 := str(sha256).lower()):
        raise InputError(f"sha256 must be 64 hexadecimal digits, not {sha256!r}")
    try:
        name = re.sub(r"[^\w.-]", "_", unquote(urlsplit(url).path.rpartition("/")[2]))[-100:].strip(".")
        path = cache_folder() / "downloads" / hashlib.sha256(url.encode()).hexdigest()[:16] / (name or "file")
        if not path.is_file() or (sha256 is not None and digest(path) != sha256):
            write_whole(path, _content(url, sha256))
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"cannot download {url} into {cache_folder()}: {error}") from None
    return path


def digest(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _content(url: str, sha256: str | None) -> bytes:
    with urlopen(Request(url, headers={"User-Agent": USER_AGENT}), timeout=_TIMEOUT_SECONDS) as response:
        limits.check_bytes(url, promised := int(response.headers.get("Content-Length", 0)))
        content = limits.read_within(url, response)
    if len(content) < promised:
        raise InputError(f"cannot download {url}: it broke off after {len(content):,} of {promised:,} bytes")
    if sha256 is not None and (found := hashlib.sha256(content).hexdigest()) != sha256:
        raise InputError(f"{url} has the checksum {found}, not {sha256}: it has changed or is damaged")
    return content

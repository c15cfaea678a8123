"""Fetches Open-Meteo's answers, and keeps them in the user's cache folder."""

from __future__ import annotations

import contextlib
import hashlib
import http.client
import json
import re
import time
import urllib.error
import urllib.request
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import platformdirs

import cosim

FORMAT = 1
LIFETIME = cosim.HOUR
"""Seconds for which an answer that may still change is used again."""
LARGEST_ANSWER = 64_000_000
WAITS = (1, 3, 9, 27)
"""Seconds before each new try while the service is busy, as it is during a sweep."""
_DATES = re.compile(r"&start_date=([0-9-]+)&end_date=([0-9-]+)")
_MALFORMED = (ValueError, LookupError, TypeError, RecursionError)

Parsed = TypeVar("Parsed")


def fetch(
    address: str,
    parse: Callable[[Any], Parsed],
    *,
    timeout: float,
    is_final: Callable[[Parsed], bool | None],
) -> tuple[Parsed, float]:
    """The parsed JSON at `address`, and when it was fetched.

    A kept answer serves for any dates that it covers. `is_final` says whether to keep one for ever,
    for an hour (False), or not at all (None).
    """
    folder = platformdirs.user_cache_path("cosim") / "open-meteo"
    key, (first, last) = _digest(_DATES.sub("", address)), _DATES.findall(address)[0]
    covering = [
        path
        for path in sorted(folder.glob(f"*-{key}_*_*.json"))
        if path.stem.split("_")[1] <= first and last <= path.stem.split("_")[2]
    ]
    for path in [*covering, folder / f"final-{_digest(address)}.json"]:  # as 0.1.0 named it
        with contextlib.suppress(OSError, *_MALFORMED):  # a damaged entry is fetched again
            kept = json.loads(path.read_bytes())
            is_fresh = (
                path.name.startswith("final") or 0 <= time.time() - kept["fetched"] < LIFETIME
            )
            if kept["format"] == FORMAT and is_fresh:
                parsed = parse(kept["answer"])
                if is_final(parsed) is not None:
                    return parsed, float(kept["fetched"])
    body, now = _download(address, timeout, WAITS), time.time()
    try:
        answer = json.loads(body)
        parsed = parse(answer)
    except _MALFORMED as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise _failure(
            address, f"gave an answer that cannot be used: {detail[:200]}", "Check 'url'."
        ) from None
    if (final := is_final(parsed)) is not None:
        path = folder / f"{'final' if final else 'recent'}-{key}_{first}_{last}.json"
        _keep(path, {"format": FORMAT, "address": address, "fetched": now, "answer": answer})
    return parsed, now


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _download(address: str, timeout: float, waits: tuple[float, ...]) -> bytes:
    deadline = time.monotonic() + timeout
    body = bytearray()
    try:
        with urllib.request.urlopen(address, timeout=timeout) as response:
            while chunk := response.read1(2**16):
                body += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(body) > LARGEST_ANSWER:
                    cause = f"sent more than {LARGEST_ANSWER / 1e6:g} MB"
                    raise _failure(address, cause, "Shorten the run.")
    except urllib.error.HTTPError as error:
        if error.code == 429 and waits:
            error.close()
            time.sleep(waits[0])
            return _download(address, timeout, waits[1:])
        is_ours = error.code < 500 and error.code != 429
        remedy = "Check the place, the dates and 'url'." if is_ours else "Try again later."
        raise _failure(address, f"answered {error.code}: {_reason(error)}", remedy) from None
    except (OSError, http.client.HTTPException, UnicodeError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            cause = f"did not answer within {timeout:g} s"
            raise _failure(address, cause, "Try again, or raise 'timeout'.") from None
        remedy = "Check the connection and 'url'. Offline, use 'file' or 'typical_year'."
        raise _failure(address, f"cannot be reached: {reason}", remedy) from None
    return bytes(body)


def _reason(error: urllib.error.HTTPError) -> str:
    with error, contextlib.suppress(OSError, http.client.HTTPException, *_MALFORMED):
        reason = str(json.loads(error.read(4096))["reason"])
        return "".join(filter(str.isprintable, reason))[:300]
    return http.client.responses.get(error.code, "no reason given")


def _failure(address: str, cause: str, remedy: str) -> cosim.InputError:
    server = urlsplit(address).netloc
    return cosim.InputError(f"Open-Meteo at {server} {cause}", remedy, key="open_meteo")


def _keep(path: Path, entry: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):  # a run does not need a cache that it can write to
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"recent-{uuid.uuid4().hex}.part")
        draft.write_text(json.dumps(entry), encoding="utf-8")
        draft.replace(path)  # at once, since the runs of a sweep share the folder
        for old in path.parent.glob("recent-*"):
            if time.time() - old.stat().st_mtime > 24 * LIFETIME:
                old.unlink()

"""A verdict and a data sheet lie only beside the files that they describe."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from .._base.errors import InputError
from .._base.reading import read_bytes
from .placing import EARLIER, files_by_form, report_names

# Not EARLIER itself, which may hold the files of yet another run.
EARLIER_REPORTS = Path(EARLIER, "reports")
_LARGEST = 2_000_000_000


def outdated_reports(name: str, folder: Path, files: Mapping[str, str | bytes]) -> dict[str, bytes]:
    """Those in `folder` that would not describe it, once `files` are written there."""
    page, verdict = report_names(name)
    found = {own: read_bytes(folder / own, _LARGEST) for own in (page, verdict) if (folder / own).is_file()}
    if not all(mark in found.get(page, b"") for mark in (b'content="chargesheet ', b" checks ")):
        found.pop(page, None)  # a page of the user's own, or of a fit
    try:
        digests = dict(json.loads(found[verdict])["sha256"])
    except (KeyError, ValueError, TypeError, RecursionError):
        return found
    for own in chain(*files_by_form(name).values()):
        try:
            content = files[own] if own in files else read_bytes(folder / own, _LARGEST) if own in digests else None
        except InputError:
            continue  # a form that failed lies in another folder
        if content is not None:
            digest = hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
            if digest != digests.get(own):
                return found
    return {}

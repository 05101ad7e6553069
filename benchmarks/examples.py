"""The examples' exports, from the same place as the tests get them."""

import runpy

from .timing import ROOT

_EXPORTS = runpy.run_path(str(ROOT / "tests" / "support" / "exports.py"))
export_path, libraries_for = _EXPORTS["export_path"], _EXPORTS["libraries_for"]

"""What the process needs before the commands are loaded."""

from __future__ import annotations

import dis
import sys

# What a shell reports for a program that these signals end.
INTERRUPTED, BROKEN_PIPE = 130, 141


class _NoPandasProbes:
    """Arrow and DuckDB import pandas, which takes longer than a whole small query, only to ask whether
    some object is a data frame. They do so from compiled code, and carry on if pandas is not installed.
    An `import pandas` written in Python, as in a user's plug-in, is let through.
    """

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name != "pandas":
            return
        frame = sys._getframe(1)
        while frame.f_back is not None and frame.f_code.co_filename.startswith("<frozen importlib"):
            frame = frame.f_back
        is_statement = frame.f_code.co_code[frame.f_lasti] == dis.opmap["IMPORT_NAME"]
        if not is_statement and frame.f_globals.get("__name__", "").startswith(("mediator.", "pyarrow")):
            raise ModuleNotFoundError("pandas is not used by the command line", name=name)


def keep_pandas_out() -> None:
    sys.meta_path.insert(0, _NoPandasProbes)

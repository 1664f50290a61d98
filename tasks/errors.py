"""The failure of a run whose input was sound, and the signs of a file that cannot grow."""

import re

NO_ROOM = re.compile(
    "disk is full|disk I/O|No space left|could not extend|File too large|quota exceeded"
    "|No usable temporary directory"
)
"""How the system, Python and the databases say that a file could not be written to its end."""
MAKE_ROOM = "Free some space on its disk, or raise your quota or file size limit (ulimit -f)."


class RunFailedError(Exception):
    """The message says what went wrong, and holds no password. The exit status is 1."""

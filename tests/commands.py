"""Running a command in the test's own process."""

import io
import json
from contextlib import redirect_stdout

from acoubal_cli.main import main


def result_of(*args, code=0):
    """The JSON object of a command, which must end with exit code `code`."""
    with redirect_stdout(io.StringIO()) as out:
        ended = main([*map(str, args), "--json"])
    assert ended == code, out.getvalue()
    return json.loads(out.getvalue())


def error_of(*args):
    """The message of a command that must refuse its input."""
    return result_of(*args, code=2)["error"]


def codes_of(result):
    return {notice["code"] for notice in result["warnings"]}

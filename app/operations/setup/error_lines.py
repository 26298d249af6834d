"""The line of a draft's text at which each mistake is."""

import re

from app.operations.setup.checking import Checked
from app.operations.setup.statements import lines_of_keys
from app.station.schema.problems import Problem


def problems_at_lines(checked: Checked) -> list[tuple[int | None, Problem]]:
    """In the text's order. None is for a mistake of the whole file, such as a missing gas."""
    if checked.file.syntax_error:
        said = re.match(r"Line (\d+) ", checked.file.syntax_error)
        message = checked.file.syntax_error.split("\n")[0]
        message = message.replace(f"{said[0]}is", "This is", 1) if said else message
        return [(int(said[1]) if said else None, Problem("", message))]
    lines = lines_of_keys(checked.draft.text, [each.key for each in checked.problems]) if checked.problems else {}
    return sorted(((lines[each.key], each) for each in checked.problems), key=lambda pair: pair[0] or 0)

"""One day, as a person types it."""

import re

from rmlib.errors import InputError
from rmlib.io.cells.dates import Dates, parse_date
from rmlib.io.tables import quoted
from rmlib.model import Network
from rmlib.model.calendar import Day, checked_day

_COUNT = re.compile(r"(\d{1,9})( days? before)?", re.IGNORECASE)


def read_day(day: object, net: Network | None = None) -> Day:
    """A date in any form that a file may hold, or a whole number: days before, or a period.

    The result suits `net.period`. With `net`, a day outside its horizon is refused. So is always
    a date that could be two, such as 01/03/2027.
    """
    found = _typed(day.strip()) if isinstance(day, str) else checked_day(day)
    if net is not None:
        if net.calendar is None and isinstance(day, str) and "before" in day.casefold():
            net.period(day)  # refused: days before are not periods
        net.period(found)
    return found


def _typed(text: str) -> Day:
    if not parse_date(text) and (count := _COUNT.fullmatch(text)):
        return int(count[1])
    try:
        return Dates().read(text)
    except InputError as error:
        other = "" if parse_date(text) else " Or give a whole number, 0 or more."
        raise InputError(f"The day is {quoted(text)}. {error}{other}") from None

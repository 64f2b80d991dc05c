"""A bay file's [ethernet] table, refused by line like the rest."""

from ...spec.bay import Bay
from ...spec.ethernet.plan import plan
from ...spec.ethernet.settings import BadSetting, Ethernet
from .description import BayFile


def ethernet_of(file: BayFile | None, bay: Bay | None = None) -> Ethernet | None:
    """None if there is no such table. With the `bay` as it is wired, the table is checked against that too."""
    if file is None or file.ethernet is None:
        return None
    try:
        ethernet = Ethernet.from_table(file.ethernet.entries)
        if bay is not None:
            plan(ethernet, bay)
    except BadSetting as error:
        raise file.ethernet.refusal(error.place, str(error)) from None
    return ethernet

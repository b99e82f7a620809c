"""How far a switching order has come, in the words of the pages."""

from outages.models import SwitchingOrder

BY_CLOSING = "Finished by closing the outage"


def progress_of(order: SwitchingOrder, *, is_back_already: bool) -> str:
    if not order.is_current:
        return "Replaced" if order.done_steps else "Withdrawn"
    if not (step := order.next_step):
        return "Finished"
    if not order.done_steps:
        return "Not begun"
    if is_back_already:
        return BY_CLOSING
    return "Restoring" if order.outage.is_open and not step.is_return else "Not back to normal"

from core.history.tracking import track
from notices.models.patrons import Context, Recipient
from notices.models.scheduled import ScheduledNotice
from notices.models.templates import Template

track(Template)
track(Recipient, patron_data=True)
track(Context, patron_data=True)
track(
    ScheduledNotice,
    patron_data=True,
    restoring_note="A restored notice that is due is sent like any other, unless it has been sent already.",
)

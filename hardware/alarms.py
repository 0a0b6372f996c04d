"""Alarms that say what went wrong and what is being done about it."""

from dsp_core.messages import Code, Message


class Ongoing(Code):
    RECONNECTING = "{cause} Reconnecting."
    HOLDING_IN_MEMORY = "{cause} Memory holds {minutes:.0f} more minutes. Free space or save elsewhere."
    SAVING_STOPPED = "Saving has stopped. The signal is held in memory, and goes to another file if this lasts."
    SPILLING = "Saving to the first file stopped. The whole recording goes on in {path}."


def cause_of(alarm: str) -> str:
    """Return only what went wrong, for when nothing is being done about it any more."""
    return alarm.fields.get("cause", alarm) if isinstance(alarm, Message) and isinstance(alarm.code, Ongoing) else alarm

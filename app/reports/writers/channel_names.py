"""What an exported file calls its channels and their units."""

from app.exchange.interpreting.names import role_in
from hardware.roles import ROLE_NAMES
from hardware.stream import Channel, StreamInfo


def exported_names(info: StreamInfo) -> list[str]:
    """Return channel names that differ and that show each role, so that the export reads back the same."""
    names = [_name(channel) for channel in info.channels]
    return [name if names.count(name) == 1 else f"{name} {number}" for number, name in enumerate(names, start=1)]


def exported_units(info: StreamInfo) -> list[str]:
    return [channel.unit.replace("²", "^2") for channel in info.channels]


def _name(channel: Channel) -> str:
    if channel.role is None or role_in(channel.name) == channel.role:
        return channel.name
    return ROLE_NAMES[channel.role]

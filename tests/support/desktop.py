"""A private session bus, on which a stand-in for a Linux desktop takes requests to stay awake."""

import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

_CONFIGURATION = """<busconfig><listen>unix:path={folder}/bus</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@contextmanager
def desktop(monkeypatch):
    """Yield the set of the requests that are in force."""
    from jeepney.bus_messages import message_bus
    from jeepney.io.blocking import open_dbus_connection

    holds = set()
    with TemporaryDirectory(prefix="bus") as folder:  # a socket's path must be short
        configuration = Path(folder, "bus.conf")
        configuration.write_text(_CONFIGURATION.format(folder=folder), encoding="utf-8")
        command = ["dbus-daemon", f"--config-file={configuration}", "--nofork", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bus:
            try:
                monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", bus.stdout.readline().strip())
                connection = open_dbus_connection()
                connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.ScreenSaver"))
                threading.Thread(target=_serve, args=(connection, holds), daemon=True).start()
                yield holds
            finally:
                bus.kill()


def _serve(connection, holds):
    from jeepney import HeaderFields, new_method_return

    with connection, suppress(ConnectionError):
        while message := connection.receive():
            member = message.header.fields.get(HeaderFields.member)
            if member == "Inhibit":
                holds.add(cookie := message.header.serial)
                connection.send(new_method_return(message, "u", (cookie,)))
            elif member == "UnInhibit":
                holds.remove(message.body[0])
                connection.send(new_method_return(message))

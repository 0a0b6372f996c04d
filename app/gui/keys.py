"""Every key of the window. A key means one thing on every screen, and Help lists them from here."""

from typing import NamedTuple


class Key(NamedTuple):
    presses: tuple[str, ...]  # as QKeySequence reads them. Buttons show the first
    meaning: str
    group: str  # its heading in Help

    @property
    def shown(self) -> str:
        return self.presses[0]


ALL: list[Key] = []


def _key(group: str, meaning: str, *presses: str) -> Key:
    ALL.append(Key(presses, meaning, group))
    return ALL[-1]


_ANYWHERE = "Anywhere"
HELP = _key(_ANYWHERE, "Help: these keys, and the manual", "F1")
LEAVE = _key(_ANYWHERE, "Leave: close a dialog, stop a recording (it asks first), or go back to Home", "Esc")
OPEN = _key(_ANYWHERE, "Open a recording", "Ctrl+O")
UNDO = _key(_ANYWHERE, "Undo", "Ctrl+Z")
REDO = _key(_ANYWHERE, "Redo", "Ctrl+Y", "Ctrl+Shift+Z")
REPORT = _key(_ANYWHERE, "Save the report", "Ctrl+P")
DETAILS = _key(_ANYWHERE, "Show or hide the model's votes and the features", "Ctrl+D")
BLIND = _key(_ANYWHERE, "Hide or show verdicts", "Ctrl+B")
SEARCH = _key(_ANYWHERE, "Search the list or the manual", "Ctrl+F")
REFRESH = _key(_ANYWHERE, "Look again for devices and sessions", "F5")
QUIT = _key(_ANYWHERE, "Quit", "Ctrl+Q")

_MARKING = "Marking what you see or hear"
COUGH = _key(_MARKING, "A cough", "C")
THROAT_CLEAR = _key(_MARKING, "A throat clear", "T")
WET_VOICE = _key(_MARKING, "A wet voice", "W")
NOTE = _key(_MARKING, "A note", "N")
SIGNS = {"cough": COUGH, "throat_clear": THROAT_CLEAR, "wet_voice": WET_VOICE}

_RECORDING = "While recording"
PEDAL_NEXT = _key(_RECORDING, "The next step or bolus. For a foot pedal; it works while you type", "PgDown")
PEDAL_COUGH = _key(_RECORDING, "A cough. For a foot pedal; it works while you type", "PgUp")
FELT = _key(_RECORDING, "A swallow that you felt or saw", "F")
VOID = _key(_RECORDING, "Void this sip, as when it is spilt", "X")
REPEAT = _key(_RECORDING, "Repeat this step", "Ctrl+R")
SKIP = _key(_RECORDING, "Skip this step", "Ctrl+K")

_X_RAY = "While recording an X-ray study"
BOLUS = _key(_X_RAY, "A bolus is given", "B")
SYNC = _key(_X_RAY, "A sync mark: a moment that the video also shows", "Y")
POSTURE = _key(_X_RAY, "The next posture", "P")
VOLUME = _key(_X_RAY, "The next volume", "V")
CONSISTENCY = _key(_X_RAY, "The consistency: IDDSI level 0 to 7", *(f"Ctrl+{level}" for level in range(8)))
SALIVA = _key(_X_RAY, "The consistency: saliva", "Ctrl+9")

_REVIEW = "In review"
PLAY = _key(_REVIEW, "Play or pause", "Space")

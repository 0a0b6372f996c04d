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
REDO = _key(_ANYWHERE, "Redo, once the recording is over", "Ctrl+Y", "Ctrl+Shift+Z")
REPORT = _key(_ANYWHERE, "Save the report", "Ctrl+P")
DETAILS = _key(_ANYWHERE, "Show or hide the model's votes and the features", "Ctrl+D")
BLIND = _key(_ANYWHERE, "Hide or show verdicts and results: on Home, in an X-ray study and in review", "Ctrl+B")
SEARCH = _key(_ANYWHERE, "Search the list or the manual", "Ctrl+F")
REFRESH = _key(_ANYWHERE, "Look again for devices and sessions", "F5")
QUIT = _key(_ANYWHERE, "Quit", "Ctrl+Q")

# No key that acts during a recording may be text, which all goes to the note.
_MARKING = "Marking what you see or hear"
COUGH = _key(_MARKING, "A cough", "F2")
THROAT_CLEAR = _key(_MARKING, "A throat clear", "F3")
WET_VOICE = _key(_MARKING, "A wet voice", "F4")
SIGNS = {"cough": COUGH, "throat_clear": THROAT_CLEAR, "wet_voice": WET_VOICE}

_ANSWERING = "Answering questions"
YES = _key(_ANSWERING, "Yes", "Alt+Y")
NO = _key(_ANSWERING, "No", "Alt+N")

_RECORDING = "While recording"
PEDAL_NEXT = _key(_RECORDING, "The next step, or in an X-ray study a bolus. Also for a foot pedal", "PgDown")
PEDAL_COUGH = _key(_RECORDING, "A cough, for a foot pedal", "PgUp")
OTHER_SIGN = _key(_RECORDING, "Another sign: breathlessness, drooling or oral residue", "F6")
FELT = _key(_RECORDING, "A swallow that you felt or saw", "F7")
VOID = _key(_RECORDING, "Void this sip, as when it is spilt", "F8")
REPEAT = _key(_RECORDING, "Repeat this step, or the sensor check", "Ctrl+R")
SKIP = _key(_RECORDING, "Skip this step, or the sensor check or one of its cues", "Ctrl+K")

_X_RAY = "While recording an X-ray study"
SYNC = _key(_X_RAY, "A sync mark: a moment that the video also shows", "F9")
POSTURE = _key(_X_RAY, "The next posture", "Alt+P")
VOLUME = _key(_X_RAY, "The next volume", "Alt+V")
CONSISTENCY = _key(_X_RAY, "The consistency: IDDSI level 0 to 7", *(f"Ctrl+{level}" for level in range(8)))
SALIVA = _key(_X_RAY, "The consistency: saliva", "Ctrl+9")

_REVIEW = "In review"
PLAY = _key(_REVIEW, "Play or pause, in a replay too", "Space")
NOTE = _key(_REVIEW, "A note. During a recording, just type", "N")
FRAME_BACK = _key(_REVIEW, "One frame back", "Left")
FRAME_ON = _key(_REVIEW, "One frame on", "Right")
TEN_BACK = _key(_REVIEW, "Ten frames back", "Shift+Left")
TEN_ON = _key(_REVIEW, "Ten frames on", "Shift+Right")
TO_START = _key(_REVIEW, "To the start", "Home")
TO_END = _key(_REVIEW, "To the end", "End")
NEXT_SWALLOW = _key(_REVIEW, "The next swallow", "J")
PREVIOUS_SWALLOW = _key(_REVIEW, "The previous swallow", "K")
SLOWER = _key(_REVIEW, "Play slower", ",")
FASTER = _key(_REVIEW, "Play faster", ".")
LOOP = _key(_REVIEW, "Play the selected swallow in a loop, or stop looping", "R")
LISTEN = _key(_REVIEW, "Listen to the selected swallow, or to the sound that a question is about", "L")
SOUND = _key(_REVIEW, "Sound on or off while playing", "Shift+L")
ZOOM_IN = _key(_REVIEW, "Zoom into the traces", "+", "=")
ZOOM_OUT = _key(_REVIEW, "Zoom out of the traces", "-")
SCROLL_BACK = _key(_REVIEW, "Scroll the traces back", "Ctrl+Left")
SCROLL_ON = _key(_REVIEW, "Scroll the traces on", "Ctrl+Right")
MORE_GAIN = _key(_REVIEW, "Taller traces and louder sound", "G")
LESS_GAIN = _key(_REVIEW, "Flatter traces and softer sound", "Shift+G")
NEXT_TAB = _key(_REVIEW, "The next tab: swallows, settle, marks, result, details", "Ctrl+Tab")

_RATING = "In review: rating"
RATER = _key(_RATING, "Say who is rating", "Ctrl+U")
PAS = _key(_RATING, "The selected swallow's PAS score, 1 to 8. 0 takes it back", *map(str, range(9)))
ONSET = _key(_RATING, "Its onset is at the cursor", "I")
OFFSET = _key(_RATING, "Its offset is at the cursor", "O")
ADD = _key(_RATING, "Add a swallow at the cursor. To a question: it was a swallow", "A")
SPLIT = _key(_RATING, "Split it at the cursor", "S")
MERGE = _key(_RATING, "Merge it with the next", "M")
DELETE = _key(_RATING, "Delete it, as no swallow. To a question about a sound: it was none", "Del")
NEXT_UNSETTLED = _key(_RATING, "The next disagreement to settle", "U")
ACCEPT = _key(_RATING, "Settle it with the score and edges that are shown", "Ctrl+Return", "Ctrl+Enter")

_VIDEO = "In review: the video"
ATTACH = _key(_VIDEO, "Attach a video", "Ctrl+E")
NEXT_CLIP = _key(_VIDEO, "The next clip", "Shift+J")
PREVIOUS_CLIP = _key(_VIDEO, "The previous clip", "Shift+K")
LINK = _key(_VIDEO, "Unlink the video from the signal to align it, or link it again", "Ctrl+L")
OWN_WINDOW = _key(_VIDEO, "Show the video in its own window, or bring it back", "F11")
ENLARGE = _key(_VIDEO, "Zoom into the picture", "Z")
SHRINK = _key(_VIDEO, "Zoom out of the picture", "Shift+Z")
PAN = _key(_VIDEO, "Move about the zoomed picture", *(f"Ctrl+Shift+{way}" for way in ("Left", "Right", "Up", "Down")))
MORE_CONTRAST = _key(_VIDEO, "More contrast", "D")
LESS_CONTRAST = _key(_VIDEO, "Less contrast", "Shift+D")
BRIGHTER = _key(_VIDEO, "Brighter", "H")
DARKER = _key(_VIDEO, "Darker", "Shift+H")
INVERT = _key(_VIDEO, "Invert black and white", "Ctrl+I")
RESET_PICTURE = _key(_VIDEO, "Show the picture as it was recorded", "Backspace")

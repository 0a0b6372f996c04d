"""Why an event is only a possible swallow or cough, or what spoils a swallow."""

from dsp_core.messages import Code


class Unclear(Code):
    TAP_LIKE = "tap-like"
    UNDER_A_COUGH = "under a cough"
    AMID_MOVEMENT = "amid movement"
    UNDER_A_WORD = "under a word"
    FAINT = "faint"
    CUT_COUGH = "cut short by an end of the signal"
    COUGH_LIKE = "it sounds somewhat like one"
    ONLY_ON_MIC = "only the microphone heard it"
    BREATH_LIKE = "steady, like a breath"
    RHYTHMIC = "rhythmic, like tremor or chewing"
    SLOW = "slow and silent, like the body's movement"
    DETECTOR_UNSURE = "the trained detector is unsure"

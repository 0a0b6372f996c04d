"""Why an event is only a possible swallow, or what spoils a swallow."""

from dsp_core.messages import Code


class Unclear(Code):
    TAP_LIKE = "tap-like"
    UNDER_A_COUGH = "under a cough"
    AMID_MOVEMENT = "amid movement"
    UNDER_A_WORD = "under a word"
    FAINT = "faint"
    CUT_COUGH = "or a cough, cut short"
    DETECTOR_UNSURE = "the trained detector is unsure"

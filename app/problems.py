"""What can be wrong with a signal, and every reason that a result can give, as codes with their wording.

A name here is stored in sessions and printed in JSON, so it must stay. Its wording may change freely.
"""

from dsp_core.messages import Code


class Fault(Code):
    """Why a swallow has no verdict, or why a stretch of signal could not be screened."""

    FLAT = "{channel} is flat"
    SATURATED = "{channel} is saturated"
    FILTERED = "{channel} is filtered"
    KEEPS_CLIPPING = "{channel} keeps clipping"
    TOO_QUIET = "{channel} may be detached"
    CAME_OFF = "{channel} fell quieter than it was on the neck, and may have come off"
    NOT_WORN = "the sensor shows no pulse or breathing"
    GAP = "a gap in the signal"

    CLIPPED = "clipping on {channel}"
    PARTLY_FLAT = "{channel} is flat for part of the swallow"
    MOSTLY_VOICE = "mostly voice"
    MAINS_HUM = "{mains_hz} Hz mains hum on {channel}"
    DETACHED = "{channel} shows neither the swallow nor a pulse, and may be detached"
    TOO_FAINT = "too faint to measure on {channel}"
    UNIT_NOT_G = "the unit of {channel} is {unit}, not g (volts need a rig)"
    TOO_BRIEF = "too brief to measure"
    CUT_BY_GAP = "cut by a gap"
    CUT_BY_START = "cut by the start of the recording"
    CUT_BY_END = "cut by the end of the recording"
    COUGH_IN_IT = "a cough in it"
    SEVERAL_FAULTS = "{faults}"

    OTHER_SENSOR = "the model was not trained on this kind of sensor, {sensor}"
    OTHER_CHANNELS = "the model has no classifier for these channels"
    RATE_TOO_LOW = "the rate, {rate_hz:.6g} Hz, is below the model's {lowest_hz:.6g} Hz"
    BAND_TOO_NARROW = "{channel} holds nothing above {band_hz:.0f} Hz, and the model learned from more"
    OUT_OF_RANGE = "features outside the model's training range ({names})"
    MODEL_FAILED = "the model failed ({error})"
    NOT_JUDGED = "not judged yet"
    NO_SENSOR = "there was no sensor"
    ONLY_FELT = "felt, but not detected"

    PART_SKIPPED = "the analysis skipped a part"
    INTERRUPTED = "the recording was interrupted"
    SIGNAL_CHECK_FAILED = "the signal check failed"
    RESULT_DAMAGED = "a result is damaged"
    ANALYSIS_DAMAGED = "the stored analysis is damaged, and its model may have found more"


class Damage(Code):
    """What is damaged in a session's file, and where. Each has the field `part`."""

    ROWS_DAMAGED = "Some of the session's {part} are damaged: {listed} of {of} in the table {table}."
    TABLE_DAMAGED = "Some of the session's {part} are damaged: the table {table} is out of order or broken."
    SIGNAL_DAMAGED = "The signal is damaged from {onset_s:.3f} to {offset_s:.3f} s."
    FIRST_PAGE_DAMAGED = "The file's first page, which describes its tables, is damaged."
    EXTENT_DAMAGED = "The session's count of its samples and rows is damaged, so its end may be missing."
    ORIGINAL_DAMAGED = "Some {part} were damaged in the session that this is a copy of."


class Referral(Code):
    """What speaks against the person."""

    AIRWAY_SIGN = "{signs}"
    SLOW_DRINKING = "{ml_per_s:.2f} mL a second is under the cut-off of {cut_off:g}"
    FEW_SWALLOWS = "{swallows} in {seconds:g} s, where {cut_off} or fewer refers"
    LOW_FREQUENCY = "{per_minute:.2f} swallows a minute, where {cut_off:.2f} or fewer refers"
    COULD_NOT_FINISH = "the person could not finish the cup"
    CUP_NOT_FINISHED = "{left_ml:g} of the {volume_ml:g} mL were left"
    PAUSED_DRINKING = "the drinking stopped for {seconds:.1f} s, at {at_s:.1f} s"
    STOPPED_DRINKING = "the examiner says that the drinking was interrupted"

    SALIVA_NOT_MANAGED = "The person does not manage their saliva."
    ANSWER_REFERS = "The answer to the test's question {number} refers."
    BY_JUDGEMENT = "The examiner refers on their own judgement."
    SIGN_REPORTED = "The examiner says that there was an airway sign."
    UNSAFE_SCORE = "The swallow at {at_s:.1f} s is scored PAS {pas}."
    UNSAFE_SWALLOWS = "The model classes {swallows} as unsafe, at {times}."


class Doubt(Code):
    """What keeps a result from passing."""

    CUT_SHORT = "it was cut short of its {seconds:g} s"
    STOPPED_DURING = "the recording was stopped during it"
    STILL_SWALLOWING = "the recording ends while the person is still swallowing"
    ENDS_TOO_SOON = "the recording ends within {seconds:g} s of its last swallow, too soon to hear a cough"
    NOT_SCREENED = "it was not screened whole, from {at_s:.1f} s: {cause}"
    NO_VERDICT = "the swallow at {at_s:.1f} s has no verdict: {cause}"
    NO_SWALLOW_FOUND = "no swallow was found"
    NO_SWALLOW_MARKED = "no swallow was marked"
    CUP_NOT_EMPTIED = "{left_ml:g} of the {volume_ml:g} mL were left, so the cup was not finished"
    DRINK_MISTIMED = "part of the drinking was not timed. Void it, and repeat the test"
    DRINK_MISMEASURED = "its volume or its time is wrong. Correct what was left, add the missed swallows, or repeat it"
    LAST_SWALLOW_MISSING = "the drinking went on after the last swallow that was found. Add its last one, or repeat it"

    NOT_ALERT = "The person was not alert enough to test."
    NOT_UPRIGHT = "The person could not sit upright to be tested."
    DEFERRED = "The answer to the test's question {number} puts the test off."
    SIGN_NOTED = "This test does not judge the signs in it: {signs}."
    SIGN_BEFORE_START = "No test judges the signs before the first step: {signs}."
    NOT_CHECKED_TO_END = "The recording has not been checked to its end."
    NOTES_DAMAGED = "Some of the session's {kind} are damaged, and may have held a sign."
    END_IS_LOST = "The last step was to end with the recording, which was interrupted."
    NO_STEPS = "The protocol has no steps."
    STEP_NOT_DONE = "Step {step} of {of} was not done, or was voided and not repeated."
    STEPS_NOT_DONE = "Steps {steps} of {of} were not done, or were voided and not repeated."
    EXTREME_SWALLOW = "The swallow at {at_s:.1f} s is beyond the model's range, with unsafe votes."
    RATERS_DISAGREE = "The raters disagree on the {which} at {times}. Settle that in review."
    SOME_UNSAFE_SWALLOWS = "The model classes {swallows} as unsafe, at {times}: too few to refer, but not none."
    NOBODY_LISTENED = "Neither a sensor nor a person listened for signs throughout. Test again, and mark each sign."
    SIGN_OUTSIDE_RULE = "The examiner says that there was an airway sign, which this test does not judge."
    VERDICTS_STAND = "The first result's unsafe verdicts stand. Analyse again with its model."


class Question(Code):
    """A doubt that only its own answer lifts."""

    POSSIBLE_COUGH = "the sound at {at_s:.1f} s is not settled. Was it a cough or a throat clear?"
    UNSETTLED = "{event} at {at_s:.1f} s is not settled. Was it a swallow, a cough, or none?"

    COUNT_UNSURE = "there were {sure} and {unclear}. How many swallows did you see or feel?"
    COUGHS_MAY_COUNT = "this sensor found {found}, but may count a cough. How many swallows did you see or feel?"
    SPLIT_SWALLOW = "{found} were found, but one may be counted twice, at {times}. How many did you see or feel?"

    LEFT_IN_CUP = "how much of the {volume_ml:g} mL was left in the cup?"
    DRANK_BEFORE = (
        "{count} swallows from {at_s:.1f} s came just before the step. Did the drinking begin only after them?"
    )
    DRANK_AFTER = "the swallow at {at_s:.1f} s came after the step was ended. Was the drinking over before it?"
    DRANK_ON = "{count} swallows from {at_s:.1f} s came after the step was ended. Was the drinking over before them?"
    LARGE_MOUTHFULS = "{ml:.0f} mL a swallow is unlikely. Was {volume_ml:g} mL really drunk in {seconds:.1f} s?"
    STOPWATCH_DISAGREES = (
        "the stopwatch ran for {stopwatch_s:.1f} s, which would refer. Was the drinking over after {timed_s:.1f} s?"
    )
    SWALLOW_MAY_BE_HIDDEN = (
        "the {event} at {at_s:.1f} s may hide a last swallow, which would refer. "
        "Was the drinking over after {timed_s:.1f} s?"
    )

    WHY_CUP_VOIDED = "was this cup voided because the person stopped, or could not finish it?"
    DRANK_THROUGH = "did the person drink it without stopping?"

    IS_ALERT = "Is the person awake and alert?"
    IS_UPRIGHT = "Are they sitting upright?"
    MANAGES_SALIVA = "Do they manage their saliva, with no drooling or gurgling?"
    STEP_QUESTION = "The test's question {number} is not answered."

    NO_SENSOR_LISTENED = "No sensor listened for coughs. Did you listen throughout, and mark every sign?"
    CHECK_COUGH_MISSED = (
        "The sensor missed the cough of the placement check. Did you listen throughout, and mark every sign?"
    )
    COUGH_NOT_CHECKED = (
        "No placement check showed that this sound input hears a cough. Did you listen throughout, and mark every sign?"
    )
    BAND_TOO_NARROW_TO_HEAR = (
        "Nothing shows that the sensor passes a cough's frequencies. Did you listen throughout, and mark every sign?"
    )
    CANNOT_HEAR_COUGHS = "This analysis cannot detect coughs. Did you listen throughout, and mark every sign?"

    SIGN_IN_TEXT = "A note, comment or plan names a sign. Did the person show any sign, of whatever kind?"
    SIGNS_LOST = "The first result had {signs} that this analysis lacks. Was there a true sign?"
    VERDICTS_LOST = (
        "The first result's model classed {swallows} as unsafe, and this one's has no say. "
        "Do you set those verdicts aside?"
    )


class Hold(Code):
    """Why a stop rule holds a test back."""

    WAS_REFERRED = "This test is not for someone who has been referred, until they pass small sips on a later day."
    WAS_NOT_READY = "The readiness check found that the person is not ready to be tested."
    WAS_PUT_OFF = "An answer in this visit has put off a large drink."
    WAS_STOPPED = "An earlier test of this visit was stopped, since it refers."
    SIGN_IS_OPEN = "This test is not for someone with a sign, or a possible one, that is not settled."


class Ground(Code):
    """What a pass rests on."""

    COUNTED_BY_PERSON = "Every step was finished, and a person counted {swallows} in all."
    SCREENED_WHOLE = "Every step was finished and screened whole, with {swallows} in all."
    ENOUGH_SWALLOWS = "The count is above the cut-off of {cut_off}."
    FREQUENT_ENOUGH = "{per_minute:.2f} swallows a minute is above the cut-off of {cut_off:.2f}."
    FAST_ENOUGH = "{ml_per_s:.2f} mL a second is not under the cut-off of {cut_off:g}."
    COUNT_TOLD = "The examiner saw or felt {swallows}, where {found} had been found."
    UNCLEAR_LEFT_OUT = "It passes without {events}, which could not change that."
    EXAMINER_LISTENED = "The examiner listened for signs throughout."
    VOIDED_WAS_SLOW = "A voided try, from {at_s:.1f} s, was under the cut-off at {ml_per_s:.2f} mL a second."
    NO_AIRWAY_SIGN = "No cough, wet voice or other sign was {noticed}{when}{exceptions}."
    SIGNS_BEFORE_START = "Before the first step, and so not counted: {signs}."
    LATER_COUGH_POSSIBLE = (
        "The recording ends {seconds:.1f} s after the last swallow, so a later cough is not excluded."
    )
    SIGNS_DO_NOT_REFER = "This test's rule does not refer with the {signs} {noticed} in it."
    POSSIBLE_COUGHS_LEFT = "Before the first step, and so not settled: {sounds}."
    DRUNK_WITHOUT_STOPPING = "The cup was emptied without stopping."
    TEST_REPEATED = "It was inconclusive, and was done again."
    POSSIBLE_COUGHS_DISMISSED = "The examiner dismissed {sounds}."
    ALL_CLASSED_SAFE = "The model classes every swallow in them as safe."
    IF_SENSOR_STAYED_ON = (
        "The sensor, of no known rig, showed no pulse from {at_s:.1f} s. "
        "This result holds only if it stayed on the neck."
    )

"""A possible cough is shown as what it is, and teaches a detector nothing."""

from app.exam.exam import examine_recording
from app.model_files import load_model
from app.research.detectors.detector_examples import example_of
from app.research.recording_plot import recording_figure
from app.screening.analysis import stored_findings
from app.session.annotations import POSSIBLE_COUGH, OtherEvent
from app.session.reader import Session
from app.session.writer import AnalysisStart


def test_a_possible_cough_has_its_own_marker_and_is_not_taken_for_rest(session_file):
    with Session(session_file) as session:
        end = round(session.info.rate_hz / 2)
        doubt = OtherEvent(kind=POSSIBLE_COUGH, onset=0, offset=end)
        session.add([AnalysisStart(load_model(), "stream"), doubt])
        figure = recording_figure(session, examine_recording(session, stored_findings(session)))
        unknown = [label.span for label in example_of(session).labels if label.kind is None]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["possible cough"]
    assert unknown == [(0, 0.5)]

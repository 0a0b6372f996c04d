import numpy as np
import pytest

from app.logs import log_path, start_log
from tests.support.dicom import PATIENT, write_dicom


def test_untimed_dicom_asks_for_its_rate_is_deinterlaced_and_leaves_no_patient_tag(user, session_file, tmp_path):
    start_log()
    path = write_dicom(tmp_path / "IM0001.dcm", [np.tile([[200], [40]], (16, 64))] * 30)
    page = user.review(session_file)

    def second_line():
        return page.video.picture.image.pixelColor(30, 1).red() if page.deck.index_on_screen is not None else None

    user.menu("Attach a video")
    user.choose_file(path)
    assert user.sees("Give its frame rate")
    user.press("Return")
    assert page.deck.video is None
    user.type("15")
    user.click("OK")
    user.wait(lambda: second_line() == 40)
    user.click("Picture")
    user.click("Deinterlace")
    user.wait(lambda: second_line() == 200)
    user.press("Esc")
    page = user.review(session_file)
    user.wait(lambda: second_line() == 200)
    assert "At 15 frames a second, as typed" in page.video.picture.caption
    assert page.deck.video.times_s[-1] == pytest.approx(29 / 15)
    assert all(PATIENT.encode() not in kept.read_bytes() for kept in (session_file, log_path()) if kept.exists())

"""Pictures of the review page, on a simulated session with a drawn X-ray.

`take(user, shoot, folder)` works the window as the tests do, and calls `shoot(name)` at each screen.
"""

from collections.abc import Callable
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from app.exam.rater import Rater
from app.exam.review import Review
from app.model_files import load_model
from app.screening.analysis import current_findings
from app.session.annotations import Mark
from app.session.reader import Session
from tests.support.recordings import simulate

_SIZE = 640
_RATE_HZ = 30
_THROAT = np.array([(150, 235), (250, 215), (330, 255), (362, 340), (378, 440), (392, 540), (400, 640)])


def _anatomy() -> Image.Image:
    """A head and neck from the side, where bone is dark and air is bright."""
    picture = Image.new("L", (_SIZE, _SIZE), 225)
    draw = ImageDraw.Draw(picture)
    outline = [(110, 0), (70, 130), (105, 170), (95, 250), (120, 335), (235, 375), (262, 450), (255, 640), (590, 640)]
    draw.polygon([*outline, (545, 380), (610, 150), (600, 0)], fill=140)
    draw.ellipse((230, -190, 610, 165), fill=95)
    draw.line([(125, 290), (175, 315), (310, 290), (350, 150)], fill=82, width=36, joint="curve")
    draw.line([(120, 180), (290, 170)], fill=85, width=22)
    draw.line([(300, 195), (348, 260), (352, 360), (312, 450), (318, 640)], fill=190, width=34, joint="curve")
    draw.line([(262, 372), (312, 362)], fill=88, width=11)
    for bone in range(7):
        left = 398 + 5 * bone
        top = 185 + 66 * bone
        draw.rounded_rectangle((left, top, left + 58, top + 52), 10, fill=84)
        draw.line([(left + 70, top + 22), (left + 122, top + 46)], fill=100, width=19)
    return picture


def draw_xray(path: Path, seconds: float, swallows_s: list[tuple[float, float]]) -> None:
    """A video in which barium goes down during each of these spans."""
    anatomy = _anatomy()
    noise = np.random.default_rng(0).normal(0, 4, (_SIZE, _SIZE))
    field = np.hypot(*(np.indices((_SIZE, _SIZE)) - _SIZE / 2)) < 0.54 * _SIZE
    drawn = {}
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", _RATE_HZ, options={"preset": "ultrafast"})
        stream.codec_context.width = stream.codec_context.height = _SIZE
        for number in range(round(seconds * _RATE_HZ)):
            shares = [(number / _RATE_HZ - onset) / (offset - onset) for onset, offset in swallows_s]
            head = next((round(1 + 6 * share, 1) for share in shares if 0 <= share <= 1), 1.0)
            if head not in drawn:
                picture = anatomy.copy()
                along = np.linspace(head - 1.4, head, 12)
                points = zip(*(np.interp(along, range(len(_THROAT)), axis) for axis in _THROAT.T), strict=True)
                ImageDraw.Draw(picture).line(list(points), fill=25, width=26, joint="curve")
                ImageDraw.Draw(picture).text((255, 20), "DRAWN, NOT AN X-RAY", fill=255, font_size=16)
                grey = (np.asarray(picture.filter(ImageFilter.GaussianBlur(2.2))) + noise) * field
                drawn[head] = grey.clip(0, 255).astype(np.uint8)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(drawn[head], "gray")))
        file.mux(stream.encode())


def make_study(folder: Path) -> Path:
    """A session that the rater R1 has been through, and beside it `bolus-1.mp4`, which starts at its sync mark."""
    path = simulate(folder / "P07-study.swallow", seed=3, seconds=45)
    with Session(path) as session:
        rate_hz = session.info.rate_hz
        session.add([Mark(at=round(rate_hz), kind="sync", text="key")])
        review = Review(session, current_findings(session, load_model()))
        review.set_facts(participant="P07")
        rater = Rater(review, "R1", is_blind=True)
        spans_s = [(swallow.onset / rate_hz - 1, swallow.offset / rate_hz - 1) for swallow in rater.exam.swallows]
        for place, pas in zip(range(len(spans_s)), (1, 3, 2, 6, 1, 2, 1, 8, 2, 1, 2), strict=False):
            swallow = rater.exam.swallows[place]
            rater.change(swallow, onset=swallow.onset - 300 * place, offset=swallow.offset + 400)
            rater.score(rater.exam.swallows[place], pas)
    draw_xray(folder / "bolus-1.mp4", spans_s[2][1] + 1, spans_s)
    return path


def take(user, shoot: Callable[[str], object], folder: Path) -> None:
    """Starts and ends at Home."""
    user.window.open_file(make_study(folder))
    page = user.in_review()
    user.press("Ctrl+U")
    user.type("R2")
    shoot("review-rater")
    user.press("Return", "J")
    user.wait(lambda: page.signals.close_up)
    shoot("review")
    user.press("Ctrl+E")
    user.choose_file(folder / "bolus-1.mp4")
    user.wait(lambda: page.deck.index_on_screen is not None)
    user.press("Ctrl+L")
    shoot("review-align")
    user.click("Align to sync mark")
    for place, pas in zip(range(len(page.desk.swallows)), "15261218112", strict=False):
        page.desk.go_to(place)
        user.press(*["Left"] * (1 + place % 3), "I")
        page.desk.move_cursor(page.desk.selected_s[1])
        user.press(*["Right"] * (1 + place % 2), "O", pas)
    page.desk.go_to(1)
    user.press("Shift+Right", "Right", "Right")
    user.wait(lambda: page.deck.index_on_screen == page.deck.index)
    shoot("review-video")
    user.press("Ctrl+B", "U")
    user.click("Picture")
    user.press("Z", "Z", "D")
    shoot("review-settle")
    user.click("Agreement")
    user.sees("Agreement of")
    shoot("review-agreement")
    user.click("Close")
    user.press("Backspace")
    for name in ("review-marks", "review-result", "review-details"):
        user.press("Ctrl+Tab")
        shoot(name)
    user.press("Ctrl+Tab", "F11")
    shoot("review-apart")
    user.press("F11", "Esc")

"""Times and verdicts as plain text, for the terminal, the window and the report alike."""

from app.recordings.annotations import Swallow
from app.screening.findings import Findings


def verdict_text(swallow: Swallow, findings: Findings) -> str:
    text = f"{swallow.verdict}: {swallow.reason}" if swallow.reason else swallow.verdict
    return f"{text}; cough afterwards" if findings.cough_after(swallow) else text


def span_text(onset: int, offset: int, rate_hz: float) -> str:
    return f"{onset / rate_hz:.2f} to {offset / rate_hz:.2f} s"

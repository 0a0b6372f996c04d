"""Printing the report, and copying its summary, from review."""

import subprocess

import pytest
from PySide6.QtPrintSupport import QPrintDialog, QPrinterInfo
from PySide6.QtWidgets import QApplication

from tests.support.exams import saliva
from tests.support.media import pdf_text
from tests.support.rating import sign_in


@pytest.fixture
def page(user, tmp_path):
    return user.review(saliva(2).save(tmp_path / "a.swallow", participant="P1"))


def print_into(path, monkeypatch):
    """Pose as a printer, and as a person who accepts its dialog."""
    monkeypatch.setattr(QPrinterInfo, "availablePrinterNames", lambda: ["Ward"])
    monkeypatch.setattr(QPrintDialog, "exec", lambda dialog: dialog.printer().setOutputFileName(str(path)) or 1)


@pytest.mark.slow
def test_print_sends_the_page_to_the_printer_or_says_that_it_could_not(user, page, tmp_path, monkeypatch):
    path = tmp_path / "printed.pdf"
    print_into(path, monkeypatch)
    page.top.print.click()
    user.wait(path.exists)
    assert len(pdf_text(path)) == 1
    picture = subprocess.run(["pdftoppm", "-r", "20", "-gray", path], capture_output=True, check=True).stdout
    assert sum(level < 230 for level in picture) > 500
    print_into(tmp_path / "no such folder" / "printed.pdf", monkeypatch)
    page.top.print.click()
    user.wait(lambda: user.sees("was not printed"))


def test_copy_and_print_with_no_printer_and_neither_when_blind(user, page, monkeypatch):
    page.top.copy.click()
    assert "Participant: P1\n" in QApplication.clipboard().text()
    assert "Result: Refer." in QApplication.clipboard().text()
    monkeypatch.setattr(QPrinterInfo, "availablePrinterNames", list)
    page.top.print.click()
    assert user.sees("has no printer")
    user.click("Cancel")
    sign_in(user, "R1", blind=True)
    assert (page.top.print.isEnabled(), page.top.copy.isEnabled()) == (False, False)

"""The tools of Home's Set up menu, each for the input that is chosen."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from app.gui import prompts
from app.gui.home.input_form import InputForm
from app.gui.jobs import run_with_progress
from dsp_core.errors import UserError
from hardware.source import FoundInput
from hardware.sources import find_inputs


def open_tool(window: QWidget, name: str, inputs: InputForm, use_rig: Callable[[Path], object]) -> None:
    """Open the hardware tool of this name. `use_rig` gets the file of a rig that the tool has saved."""
    from app.gui.dialogs.calibration import CalibrationDialog
    from app.gui.dialogs.rig import RigDialog
    from app.gui.dialogs.self_test import run_self_test
    from app.gui.dialogs.tilt import TiltDialog

    def tell_boxes(found: list[FoundInput]) -> None:
        inputs.refresh()
        prompts.tell(window, "\n".join(box.name for box in found) or "No NI device is plugged in.", is_error=False)

    source = inputs.chosen.source
    try:
        if name == "rig":
            prompts.show(RigDialog(window, inputs.wired_rig, use_rig))
        elif name == "calibrate":
            prompts.show(CalibrationDialog(window, source, inputs.wired_rig, use_rig))
        elif name == "tilt":
            prompts.show(TiltDialog(window, source, inputs.setup(), use_rig))
        elif name == "self-test":
            run_self_test(window, source, inputs.setup())
        else:
            run_with_progress(window, "Asking NI's driver", lambda _: find_inputs("ni"), tell_boxes, can_cancel=False)
    except UserError as error:
        prompts.tell(window, str(error))

"""The command that compiles the signal chain ahead of its first use."""

from app.cli import terminal
from dsp_core.errors import UserError


def prepare() -> None:
    """Compile the signal chain now, so that no recording waits for it. Run it once after installing or updating."""
    from app.screening.pipeline.warm_up import compile_all
    from dsp_core.kernel_cache import is_kept
    from dsp_core.kernels import dot

    with terminal.progress("Compiling the signal chain") as progress:
        compile_all(progress)
    if not is_kept(dot):
        raise UserError(
            "The compiled signal chain cannot be saved. Set NUMBA_CACHE_DIR to a folder that you can write."
        )
    terminal.tell("The signal chain is ready.")

"""Copies of sessions for sharing."""

from pathlib import Path

from app.progress_bar import progress
from app.research.sharing.folders import deidentify_folder
from swallowscope._messages import Error, PathLike, as_path, plain_errors, report


def deidentify(
    folder: PathLike,
    out: PathLike,
    *,
    key: PathLike,
    with_voice: bool = False,
    with_video: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Copy a folder of sessions for sharing: the same results, with no names, dates or free text.

    Parameters
    ----------
    folder, out : str or Path
        The sessions, at any depth, and the folder for their copies and a data dictionary.
    key : str or Path
        A file that keeps the codes stable. It is made if it is missing. Never share it.
    with_voice : bool
        That signals in which speech may be heard can be copied. Without it, they are refused.
    with_video : bool
        Also copy the videos' pictures.
    overwrite : bool
        Whether to replace earlier copies.

    Raises
    ------
    Error
        If any session was not copied. The others are.

    Examples
    --------
    >>> copies = ss.deidentify("cohort", "to-share", key="private-key.json")
    """
    if not (isinstance(with_voice, bool) and isinstance(with_video, bool)):
        raise TypeError("with_voice and with_video take True or False.")
    with plain_errors(), progress("Copying") as done:
        printout = deidentify_folder(
            *(as_path(folder), as_path(out), as_path(key)),
            with_voice=with_voice,
            with_video=with_video,
            overwrite=overwrite,
            progress=done,
        )
    report(printout.warnings)
    if printout.failures:
        raise Error("\n".join(printout.failures))
    return [as_path(out) / name for name in (printout.fields or {})["copies"]]

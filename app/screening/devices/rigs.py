"""The rigs that a user can choose."""

from pathlib import Path

from app.documents import read_document
from app.files import app_folder, file_stem, make_folder, write_text
from hardware.rig import BARE_PRESETS, FORMAT_VERSION, PRESETS, Rig, RigError
from hardware.sources import SIMULATOR


def load_rig(path: Path) -> Rig:
    return read_document(Rig, path, RigError, FORMAT_VERSION)


def find_rig(name: str) -> Rig:
    """Return the rig of this name: a preset, a saved rig by the name of its file, or any rig file."""
    if name in PRESETS:
        return PRESETS[name]
    path = Path(name) if Path(name).exists() else _saved_files().get(name)
    if path:
        return load_rig(path)
    if name in BARE_PRESETS:
        return BARE_PRESETS[name]
    known = ", ".join([*PRESETS, *BARE_PRESETS, *_saved_files()])
    raise RigError(f"There is no rig {name!r}. Give a rig file, or one of {known}.")


def available_rigs() -> tuple[dict[str, Rig], list[str]]:
    """Return the rigs that load, and what is wrong with the rest."""
    rigs = PRESETS | BARE_PRESETS
    problems = []
    for name, path in _saved_files().items():
        try:
            rigs[name] = load_rig(path)
        except RigError as error:
            problems.append(str(error))
    return rigs, problems


def saved_path(rig: Rig) -> Path:
    stem = file_stem(rig.name) or "rig"
    if stem in PRESETS:
        stem = f"saved-{stem}"
    return app_folder("rigs") / f"{stem}.json"


def save_rig(rig: Rig, path: Path | None = None, *, overwrite: bool) -> Path:
    """Save the rig, by default among the saved rigs, and return its path."""
    if path is None:
        make_folder((path := saved_path(rig)).parent)
    write_text(path, rig.model_dump_json(indent=2) + "\n", overwrite=overwrite)
    return path


def _saved_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(app_folder("rigs").glob("*.json"))}


def named_as_calibrated(rig: Rig, source: str) -> Rig:
    """Return the rig under a new name, so that what was measured on the simulator is never used on a real sensor."""
    kind = "simulated calibration" if source == SIMULATOR else "calibrated"
    return rig if rig.named_for == kind else rig.changed(name=f"{rig.name} ({kind})", named_for=kind)

"""Folders that are unsafe to record in. A session is three files that must stay in step, under SQLite's locks."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from app.files import app_folder

_WINDOWS_REMOTE_DRIVE = 4
_NETWORK_FILE_SYSTEMS = re.compile(
    r"nfs\d?|cifs|smb\w*|afp(fs)?|afs|ncpfs|9p|ceph|glusterfs|lustre|gpfs|beegfs|webdav|davfs2?|vboxsf|prl_fs|"
    r"fuse\.(sshfs|rclone|gvfsd-fuse|s3fs|gcsfuse|glusterfs|ceph-fuse|davfs2?|curlftpfs|vmhgfs-fuse)"
)
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
# Each service, by the name of the folder that it makes.
_SYNCED_NAMES = {
    "OneDrive": r"OneDrive( ?- ?.+)?",
    "Dropbox": r"Dropbox( \(.+\)|-.+)?|.+ Dropbox",
    "Google Drive": r"Google ?Drive(-.+)?|My Drive|Shared drives",
    "iCloud": r"iCloud ?Drive|Mobile Documents",
    "Box": r"Box( Sync|-Box)?",
    "Nextcloud": r"Nextcloud\d*",
    "ownCloud": r"ownCloud\d*",
    "a cloud service": r"CloudStorage|pCloudDrive|MEGAsync|Seafile|SynologyDrive",
}
# Or by what it leaves at the top of that folder.
_SYNCED_MARKERS = {
    ".dropbox.cache": "Dropbox",
    ".tmp.drivedownload": "Google Drive",
    ".stfolder": "Syncthing",
    ".nextcloudsync.log": "Nextcloud",
    ".owncloudsync.log": "ownCloud",
    ".849C9593-D756-4E56-8D6E-42412F2A707B": "OneDrive",
}
# Windows tags the folders of any service that uses its cloud files, such as a SharePoint library.
_CLOUD_TAG = 0x9000001A
_CLOUD_TAG_MASK = 0xFFFF0FFF


def folder_warning(folder: Path) -> str | None:
    """Return why not to record in this folder, or None if there is no sign of a reason. It need not exist yet."""
    if not _is_windows_share(folder):  # first, since following links would wait for a share that is down
        with suppress(OSError, RuntimeError):
            folder = folder.resolve()
    if _is_windows_share(folder) or _is_network_mount(folder):
        return f"{folder} is on a network share. If the connection falters, a recording there can be damaged."
    if service := _syncing_service(folder):
        return (
            f"{folder} is synced by {service}, which can lock or damage a recording in progress, "
            "and copies participant data off this computer."
        )
    return None


def local_folder() -> Path | None:
    """Return a folder for sessions that gives no warning, or None if none is found."""
    candidates = [app_folder("sessions")]
    with suppress(RuntimeError):
        candidates.append(Path.home() / "Swallowscope sessions")
    return next((folder for folder in candidates if folder_warning(folder) is None), None)


def _is_windows_share(folder: Path) -> bool:
    text = str(folder).replace("/", "\\") if sys.platform == "win32" else str(folder)
    if text.upper().startswith("\\\\?\\UNC\\"):
        return True
    if text.startswith(("\\\\?\\", "\\\\.\\")):  # a long form of a local path
        text = text[4:]
    if text.startswith("\\\\"):
        return True
    return text[1:2] == ":" and _drive_type(f"{text[:2]}\\") == _WINDOWS_REMOTE_DRIVE


def _drive_type(root: str) -> int | None:
    if sys.platform == "win32":
        return int(ctypes.windll.kernel32.GetDriveTypeW(root))
    return None


def _is_network_mount(folder: Path) -> bool:
    if sys.platform == "win32":  # there, listing the drives waits for every share that is down
        return False
    try:
        mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    except OSError:
        return False
    # Of two mounts at one place, as with an automounter, the later one counts.
    innermost = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return innermost is not None and bool(_NETWORK_FILE_SYSTEMS.fullmatch(innermost.fstype.lower()))


def _syncing_service(folder: Path) -> str | None:
    for variable in _ONEDRIVE_VARIABLES:
        if (root := os.environ.get(variable)) and folder.is_relative_to(Path(root).resolve()):
            return "OneDrive"
    return next(filter(None, map(_service_at, (folder, *folder.parents))), None)


def _service_at(folder: Path) -> str | None:
    for service, pattern in _SYNCED_NAMES.items():
        if re.fullmatch(pattern, folder.name, re.IGNORECASE):
            return service
    with suppress(OSError):
        if (folder / ".dropbox").is_file():  # as a folder, it is only Dropbox's settings
            return "Dropbox"
        for marker, service in _SYNCED_MARKERS.items():
            if (folder / marker).exists():
                return service
        if getattr(folder.lstat(), "st_reparse_tag", 0) & _CLOUD_TAG_MASK == _CLOUD_TAG:
            return "a cloud service"
    return None
